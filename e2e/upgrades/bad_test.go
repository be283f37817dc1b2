//go:build e2e

package upgrades

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

const answers500 = `echo 500 Broken >"$SNAP_DATA/status"; `

// failsWith is a trial of a second version whose service runs script.
func failsWith(script func(*subject) string, reason string) func(*subject) {
	return func(s *subject) {
		s.healthy()
		s.undone(s.begin(s.version("2", script(s))), reason)
		s.becomes(`"update_rejected":true`)
	}
}

func script(text string) func(*subject) string { return func(*subject) string { return text } }

func TestBadUpgradesAreUndone(t *testing.T) {
	onBothEngines(t, false, []trial{
		{name: "exits at once", main: true, run: failsWith(script("exit 1"), "web")},
		{name: "exits with 0", run: failsWith(script("exit 0"), "web has exited")},
		{name: "runs a missing file", run: failsWith(script(`exec "$SNAP/missing"`), "web")},
		{name: "listens on nothing", run: failsWith(script(spoils+idles), "nothing answers http")},
		{name: "names a missing file", run: func(s *subject) {
			s.healthy()
			broken := s.version("2", s.serves())
			broken.ServiceYAML["web"] = "command: bin/missing"
			s.undone(s.begin(broken), "could not be started")
			s.becomes(`"update_rejected":true`)
		}},
		{name: "answers 500", main: true, run: func(s *subject) {
			s.healthy()
			job := s.undone(s.begin(s.version("2", spoils+answers500+s.serves())), "answers 500 where it answered 200")
			s.Run(s, "webdm", "snapshot", "restore", s.name, fmt.Sprint(job.Snapshot))
			if got := s.Shell(s, "cat "+s.dir("current/note")+" "+s.dir("common/note")); got != "spoiled\nspoiled\n" {
				s.Errorf("the snapshot of what version 2 wrote holds %q", got)
			}
		}},
		{name: "dies 15 s after each start", run: func(s *subject) {
			s.healthy()
			s.AwaitJob(s, s.begin(s.version("2", spoils+"("+s.serves()+") & sleep 15; exit 1")), snapops.JobDone)
			s.becomes(`"probation_until"`)
			s.undone(s.nextUndoing(), "web keeps crashing")
			s.becomes(`"update_rejected":true`)
		}},
		{name: "renames its service, which crashes", run: func(s *subject) {
			s.healthy()
			renamed := s.version("2", "")
			renamed.Services = map[string]string{"server": spoils + "exit 1"}
			s.undone(s.begin(renamed), "server")
			renamed = rebuilt(renamed, "mended")
			renamed.Services["server"] = s.serves()
			s.kept(s.begin(renamed), "2")
			s.shows("version=2 data=first common=first")
		}},
		{name: "has a oneshot that fails", main: true, run: func(s *subject) {
			s.healthy()
			broken := s.version("2", s.serves())
			broken.Services["setup"], broken.ServiceYAML["setup"] = spoils+"exit 1", "daemon: oneshot"
			s.undone(s.begin(broken), "could not be started")
			s.becomes(`"update_rejected":true`)
		}},
		{name: "has a hook that fails", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			broken := s.version("2", s.serves())
			broken.Hooks = map[string]string{"post-refresh": spoils + "echo cannot migrate >&2; exit 1"}
			s.undone(s.begin(broken), "cannot migrate")
			s.becomes(`"update_rejected":true`)
		}},
		{name: "reports an error", snapdOnly: true, run: failsWith(func(s *subject) string {
			return `snapctl set-health error "the licence is gone"; ` + s.serves()
		}, "the licence is gone")},
		{name: "never ends its migration", run: func(s *subject) {
			s.healthy()
			s.undone(s.begin(s.migrating("2", 3600)), "after 40s")
		}},
		{name: "fails its health URL", run: func(s *subject) {
			first := s.version("1", s.serves())
			first.Files["www/health"] = "fine"
			s.install(first)
			s.shows("version=1")
			s.Run(s, "webdm", "health", s.name, "--health-url", "/health")
			s.undone(s.begin(s.version("2", s.serves())), "health URL /health answers 404")
		}},
		{name: "breaks the snap that plugs into it", main: true, snapdOnly: true, run: func(s *subject) {
			provider := s.another()
			provider.offer(provider.provider("1", "good"))
			s.install(s.userOf(provider, "1", ""))
			s.shows("version=1")
			job := s.AwaitJob(s, provider.begin(provider.provider("2", "bad")), snapops.JobFailed)
			s.says(job, provider.name+" 2 was undone", "in "+s.name+", which uses it", "and works")
			s.shows("version=1")
			provider.becomes(`"version":"1"`, `"update_rejected":true`)
		}},
		{name: "comes by hand", main: true, snapdOnly: true, run: func(s *subject) {
			s.healthy()
			broken := s.version("2", "sleep 1; exit 1")
			s.offer(broken)
			s.Run(s, "snap", "install", "--dangerous", s.put(broken))
			if job := s.undone(s.nextUndoing(), "keeps crashing"); !job.External {
				s.Errorf("the job is %+v", job)
			}
			s.becomes(`"update_rejected":true`)
		}},
		{name: "leaves the old version broken too", run: func(s *subject) {
			// What stops it from starting is in neither data folder, so going back does not mend it.
			s.install(s.version("1", fmt.Sprintf(`! busybox nc -w 1 127.0.0.1 %d </dev/null || exit 1; `, s.port+1)+s.serves()))
			s.shows("version=1")
			s.Run(s, "systemd-run", "busybox", "httpd", "-f", "-p", fmt.Sprint(s.port+1), "-h", "/root")
			job := s.AwaitJob(s, s.begin(s.version("2", "exit 1")), snapops.JobFailed)
			if s.says(job, "does not work either", s.name+" is down", "install a mended version"); !job.Down || !job.RolledBack {
				s.Errorf("the job is %+v", job)
			}
			s.becomes(`"state":"failing"`)
		}},
		{name: "stays where undoing is off", run: func(s *subject) {
			s.healthy()
			s.Run(s, "webdm", "health", s.name, "--undo", "off")
			s.says(s.AwaitJob(s, s.begin(s.version("2", "sleep 1; exit 1")), snapops.JobFailed), "undoing is switched off")
			s.becomes(`"version":"2"`, `"state":"failing"`, "web")
			s.AwaitText(s, "/api/v2/doctor", s.name+" is failing")
			s.AwaitText(s, "/metrics", fmt.Sprintf(`webdm_snap_service_up{snap=%q,service="web"} 0`, s.name), fmt.Sprintf(`webdm_snap_health{snap=%q,state="failing"} 1`, s.name))
			s.Run(s, "webdm", "rollback", s.name)
			s.shows("version=1")
		}},
		{name: "writes while its data is saved", run: func(s *subject) {
			const busy = `(busybox dd if=/dev/urandom of="$SNAP_COMMON/big" bs=1M count=16; while :; do echo x >>"$SNAP_COMMON/big"; sleep 0.01; done) & `
			s.install(s.version("1", busy+s.serves()))
			s.shows("version=1")
			time.Sleep(time.Second)
			if job := s.undone(s.begin(s.version("2", spoils+"exit 1"))); strings.Contains(job.Error, "no way back") {
				s.Errorf("the job is %+v", job)
			}
		}},
	})
}

// migrating has a web service that exits until another has spent that many seconds on the common data.
func (s *subject) migrating(version string, seconds int) (snap rig.Snap) {
	snap = s.version(version, `[ "$(cat "$SNAP_COMMON/note")" = migrated ] || exit 1; `+s.serves())
	snap.Services["migrate"] = fmt.Sprintf(`echo half >"$SNAP_COMMON/note"; sleep %d; echo migrated >"$SNAP_COMMON/note"`, seconds)
	return snap
}
