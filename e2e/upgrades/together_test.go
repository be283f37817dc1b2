//go:build e2e

package upgrades

import (
	"fmt"
	"testing"
	"time"

	"webdm/snapops"
)

func TestUpgradesThatMeetOtherWork(t *testing.T) {
	onBothEngines(t, false, []trial{
		{name: "a provider breaks both of its users", snapdOnly: true, run: func(s *subject) {
			provider, second := s.another(), s.another()
			provider.offer(provider.provider("1", "good"))
			for _, user := range []*subject{s, second} {
				user.install(user.userOf(provider, "1", ""))
				serving(user)
			}
			s.says(s.AwaitJob(s, provider.begin(provider.provider("2", "bad")), snapops.JobFailed), "was undone", "and works")
			serving(s)
			serving(second)
		}},
		{name: "a user is connected while its sandbox is still being built", main: true, snapdOnly: true, run: func(s *subject) {
			provider := s.another()
			provider.offer(provider.provider("1", "good"))
			user := s.userOf(provider, "1", "")
			user.YAML += "\nlayout:"
			for i := range 400 {
				user.YAML += fmt.Sprintf("\n  /opt/many/%d: {bind: $SNAP/www}", i)
			}
			s.install(user)
			serving(s)
		}},
		{name: "a bad provider and its user change at once", snapdOnly: true, run: func(s *subject) {
			provider := s.another()
			provider.offer(provider.provider("1", "good"))
			s.install(s.userOf(provider, "1", ""))
			serving(s)
			s.becomes(`"ui_port"`)
			s.Run(s, "snap", "install", "--dangerous", provider.put(provider.provider("2", "bad")), s.put(s.userOf(provider, "2", "")))
			s.AwaitJob(s, provider.nextUndoing(), snapops.JobFailed)
			s.shows("data=first common=first")
		}},
		{name: "the owner stops and restarts a forking daemon", snapdOnly: true, run: func(s *subject) {
			s.install(s.forks("1", "", "sleep 3600"))
			serving(s)
			s.AwaitJob(s, s.begin(s.forks("2", "", "sleep 3600")), snapops.JobDone)
			for range 3 {
				s.Run(s, "snap", "restart", s.name)
				time.Sleep(3 * time.Second)
			}
			s.Run(s, "snap", "stop", s.name)
			s.stays("2", 12*time.Second)
			s.becomes("its services are stopped")
		}},
		{name: "the snap is stopped", run: func(s *subject) {
			s.healthy()
			s.Run(s, "webdm", "stop", s.name)
			s.says(s.AwaitJob(s, s.begin(s.version("2", s.serves())), snapops.JobDone), "has not been seen to work")
			s.stays("2", 5*time.Second)
			s.becomes("its services are stopped")
		}},
		{name: "the snap is removed while it is judged", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", spoils+idles))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"judging"`, "nothing answers")
			s.Run(s, "snap", "remove", s.name)
			s.says(s.AwaitJob(s, id, snapops.JobDone), "outside webdm")
			s.becomes(`"status":"uninstalled"`)
		}},
		{name: "a bad upgrade follows one that is on probation", run: func(s *subject) {
			s.healthy()
			s.AwaitJob(s, s.begin(s.version("2", s.serves())), snapops.JobDone)
			s.says(s.AwaitJob(s, s.begin(s.version("3", spoils+"exit 1")), snapops.JobFailed), "version 2 is back with its data and works")
			s.shows("version=2 data=first common=first")
		}},
		{name: "a oneshot migrates before the web service starts", run: func(s *subject) {
			s.healthy()
			next := s.migrating("2", 15)
			next.ServiceYAML["migrate"] = "daemon: oneshot\nbefore: [web]"
			s.kept(s.begin(next), "2")
			s.shows("version=2 data=first common=migrated")
		}},
		{name: "a notify daemon never says that it is ready", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			s.undone(s.begin(s.withYAML("2", spoils+idles, "daemon: notify\nstart-timeout: 5s")), "could not be started")
		}},
		{name: "a migration in a hook is cancelled", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			next := s.version("2", s.serves())
			next.Hooks = map[string]string{"post-refresh": spoils + "sleep 120"}
			id := s.begin(next)
			s.Shell(s, "until grep -q spoiled "+s.dir("common/note")+"; do sleep 0.2; done")
			s.Expect(s, 202, "POST", "/api/v2/jobs/"+id+"/cancel", "", nil)
			s.says(s.AwaitJob(s, id, snapops.JobCancelled), "version 1 is back with its data and works")
			s.shows("version=1 data=first common=first")
		}},
		{name: "a watchdog is never fed", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			s.begin(s.withYAML("2", spoils+s.serves(), "watchdog-timeout: 5s"))
			s.undone(s.nextUndoing(), "keeps crashing")
		}},
	})
}
