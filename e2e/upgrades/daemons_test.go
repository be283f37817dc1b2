//go:build e2e

package upgrades

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

// withYAML gives a version whose service web has more keys.
func (s *subject) withYAML(version, script, keys string) rig.Snap {
	snap := s.version(version, script)
	snap.ServiceYAML["web"] = keys
	return snap
}

// forks leaves two processes behind and no PID file, so systemd knows of no main one.
func (s *subject) forks(version, before, lasting string) rig.Snap {
	return s.withYAML(version, before+"("+s.serves()+") & server=$!; ("+lasting+"; kill $server) &", "daemon: forking")
}

// called is started by systemd for its socket, runs before, and then answers with that status.
func (s *subject) called(version, before string, status int) rig.Snap {
	snap := s.withYAML(version, fmt.Sprintf(`%s exec "$SNAP/bin/answer" %d`, before, status), fmt.Sprintf("sockets: {main: {listen-stream: %d}}", s.port))
	program := filepath.Join(s.TempDir(), "answer")
	build := exec.Command("go", "build", "-ldflags=-s", "-o", program, "./testdata/answer")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	rig.Output(s, build)
	content, err := os.ReadFile(program)
	rig.Must(s, err)
	snap.Files["bin/answer"] = string(content)
	return snap
}

// These run with the default settle time, since they are about what happens between two looks.
func TestDaemonsOfOtherKinds(t *testing.T) {
	onBothEngines(t, false, []trial{
		{name: "polls with no pause between its rounds", run: func(s *subject) {
			polling := func(version string) rig.Snap {
				snap := s.version(version, s.serves())
				snap.Services["poll"], snap.ServiceYAML["poll"] = "sleep 4", "restart-condition: always"
				return snap
			}
			s.install(polling("1"))
			serving(s)
			s.AwaitJob(s, s.begin(polling("2")), snapops.JobDone)
			s.stays("2", 20*time.Second)
			s.becomes(`"health":{"state":"ok"`)
		}},
		{name: "ends its whole process group when it fails", run: func(s *subject) {
			s.healthy()
			s.undone(s.begin(s.version("2", "trap 'kill 0' EXIT; sleep 2; exit 1")), "web")
		}},
		{name: "answers 500 beside a service that switches itself off", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			broken := s.version("2", answers500+s.serves())
			broken.Services["setup"] = `sleep 4; snapctl stop --disable "$SNAP_NAME.setup"; sleep 60`
			s.undone(s.begin(broken), "answers 500")
		}},
		{name: "forks, and answers 500 one day", snapdOnly: true, run: func(s *subject) {
			s.install(s.forks("1", "", "sleep 3600"))
			serving(s)
			s.Shell(s, "echo 500 Broken >"+s.dir("current/status"))
			s.becomes(`"health":{"state":"failing"`)
		}},
		{name: "forks, and dies", snapdOnly: true, run: func(s *subject) {
			s.install(s.forks("1", "", "sleep 3600"))
			serving(s)
			s.undone(s.begin(s.forks("2", spoils, "sleep 4")), "web has exited")
		}},
		{name: "is called through its socket, and crashes", snapdOnly: true, run: func(s *subject) {
			s.install(s.called("1", "", 200))
			s.shows("version=1")
			s.says(s.AwaitJob(s, s.begin(s.called("2", "exit 1;", 200)), snapops.JobFailed), "was undone", "and works")
			s.shows("version=1")
		}},
		{name: "is slow behind its socket, and answers 500", snapdOnly: true, run: func(s *subject) {
			s.install(s.called("1", "sleep 4;", 200))
			s.shows("version=1")
			s.says(s.AwaitJob(s, s.begin(s.called("2", "sleep 4;", 500)), snapops.JobFailed), "answers 500", "and works")
		}},
		{name: "has a timer whose job fails", snapdOnly: true, run: func(s *subject) {
			timed := func(version, job string) rig.Snap {
				snap := s.version(version, s.serves())
				snap.Services["job"], snap.ServiceYAML["job"] = job, "timer: 00:00-24:00/1440"
				return snap
			}
			s.install(timed("1", "true"))
			serving(s)
			s.begin(timed("2", "exit 1"))
			s.undone(s.nextUndoing(), "the service job")
		}},
		{name: "has a stop command and a delay, and crashes", run: func(s *subject) {
			const keys = "stop-command: bin/stop\nrestart-delay: 4s"
			first, second := s.withYAML("1", s.serves(), keys), s.withYAML("2", spoils+"sleep 1; exit 1", keys)
			first.Files["bin/stop"], second.Files["bin/stop"] = "#!/bin/sh\nsleep 1", "#!/bin/sh\nsleep 1"
			s.install(first)
			serving(s)
			s.undone(s.begin(second), "keeps crashing")
		}},
		{name: "is never restarted, and dies on probation", run: func(s *subject) {
			s.install(s.withYAML("1", s.serves(), "restart-condition: never"))
			serving(s)
			const dies = `until [ -e "$SNAP_DATA/die" ]; do sleep 1; done; exit 1`
			s.AwaitJob(s, s.begin(s.withYAML("2", spoils+"("+s.serves()+") & "+dies, "restart-condition: never")), snapops.JobDone)
			s.Run(s, "touch", s.dir("current/die"))
			s.undone(s.nextUndoing(), "has failed")
		}},
		{name: "fails its check-health hook", snapdOnly: true, run: func(s *subject) {
			first, second := s.version("1", s.serves()), s.version("2", s.serves())
			first.Hooks = map[string]string{"check-health": "snapctl set-health okay"}
			second.Hooks = map[string]string{"check-health": `snapctl set-health error "the schema is wrong"`}
			s.install(first)
			serving(s)
			s.undone(s.begin(second), "the schema is wrong")
		}},
		{name: "is disabled while it is judged", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", idles))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"judging"`, "nothing answers")
			s.Run(s, "snap", "disable", s.name)
			s.says(s.AwaitJob(s, id, snapops.JobDone), "has not been seen to work")
			s.Run(s, "snap", "enable", s.name)
			s.undone(s.nextUndoing(), "nothing answers")
		}},
		{name: "is replaced while it is judged", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", spoils+idles))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"judging"`, "nothing answers")
			s.Run(s, "snap", "install", "--dangerous", s.put(s.version("3", "sleep 1; exit 1")))
			s.says(s.AwaitJob(s, id, snapops.JobDone), "changed again", "from before the upgrade is in snapshot")
			s.becomes(s.name+" 3 does not work", "no longer on disk")
		}},
		{name: "is cancelled while it is judged", run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", spoils+idles))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"judging"`, "nothing answers")
			s.Expect(s, 202, "POST", "/api/v2/jobs/"+id+"/cancel", "", nil)
			s.says(s.AwaitJob(s, id, snapops.JobCancelled), "version 1 is back with its data and works")
			s.shows("version=1 data=first common=first")
		}},
		{name: "is reverted by hand while it is judged", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", spoils+idles))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"judging"`, "nothing answers")
			s.Run(s, "snap", "revert", s.name)
			s.says(s.AwaitJob(s, id, snapops.JobDone), "from before the upgrade is in snapshot")
			s.restoresWayBack()
		}},
		{name: "is rolled back on probation", run: func(s *subject) {
			s.healthy()
			s.AwaitJob(s, s.begin(s.version("2", spoils+s.serves())), snapops.JobDone)
			if out := s.Run(s, "webdm", "rollback", s.name); !strings.Contains(out, "from before the upgrade is in snapshot") {
				s.Errorf("the rollback says %q", out)
			}
			s.restoresWayBack()
		}},
	}, "WEBDM_PACKAGES_SETTLE=10s", "WEBDM_PACKAGES_READY=60s")
}

// restoresWayBack checks that the snapshot from before an upgrade has outlasted it.
func (s *subject) restoresWayBack() {
	s.Helper()
	s.stays("1", 5*time.Second)
	all := s.snapshots()
	for _, snapshot := range all {
		if snapshot.Version == "1" {
			s.Run(s, "webdm", "snapshot", "restore", s.name, fmt.Sprint(snapshot.ID))
			s.shows("version=1 data=first common=first")
			return
		}
	}
	s.Errorf("the way back is gone: %+v", all)
}
