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

func TestWhichFileIsTheNewer(t *testing.T) {
	onBothEngines(t, false, []trial{
		{name: "the same version with other bytes", main: true, run: func(s *subject) {
			first := s.version("1", s.serves())
			if s.snapd {
				s.Run(s, "snap", "install", "--dangerous", s.put(first))
				s.becomes(`"status":"installed"`)
			} else {
				s.install(first)
			}
			s.offer(first)
			s.says(s.Change(s, "PATCH", s.name, ""), "Nothing newer")
			s.offer(rebuilt(first, "b"))
			s.becomes(`"update_available":true`)
			s.install(rebuilt(first, "b"))
			s.shows("build=b")
			s.becomes(`"update_available":false`)
			s.Run(s, "webdm", "rollback", s.name)
			s.shows("build=a")
		}},
		{name: "a mended file of an older version", run: func(s *subject) {
			s.healthy()
			s.install(s.version("2", `echo today >"$SNAP_DATA/note"; `+s.serves()))
			s.install(rebuilt(s.version("1", s.serves()), "mended"))
			s.shows("version=1 data=today common=first build=mended")
		}},
		{name: "git hashes", run: func(s *subject) {
			s.install(s.version("f00dfee", s.serves()))
			s.kept(s.begin(s.version("0badf00", s.serves())), "0badf00")
		}},
		{name: "an epoch that cannot read the data", run: func(s *subject) {
			s.healthy()
			later := s.version("2", s.serves())
			later.YAML = "epoch: 2"
			s.offer(later)
			s.becomes(`"update_available":false`, "cannot read the data of epoch 0")
			s.refuses("epoch 2", "upgrade", s.name, "--version", "2")
		}},
		{name: "a repeated key", run: func(s *subject) {
			repeats := s.version("1", s.serves())
			repeats.YAML = "summary: first\nsummary: second"
			s.install(repeats)
			s.becomes(`"summary":"second"`)
			s.refuses("no earlier version to go back to: install one", "rollback", s.name)
		}},
		{name: "devmode", snapdOnly: true, run: func(s *subject) {
			first, second := s.version("1", s.serves()), s.version("2", "exit 1")
			first.YAML, second.YAML = "confinement: devmode", "confinement: devmode"
			s.offer(first)
			s.refuses("--devmode", "install", s.name)
			manager := s.API
			manager.Token = strings.TrimSpace(s.Run(s, "webdm", "token", "create", s.name, "--scope", "packages"))
			manager.Expect(s, 403, "PUT", packages+s.name, `{"devmode":true}`, nil)
			s.Run(s, "webdm", "install", "--devmode", s.name)
			s.shows("version=1")
			s.undone(s.begin(second))
		}},
		{name: "a component", snapdOnly: true, run: func(s *subject) {
			snap := s.version("1", s.serves())
			snap.YAML = "components: {voice: {type: standard}}"
			component := "/root/" + s.name + "+voice.comp"
			s.CopyIn(s, rig.Component{Snap: s.name, Name: "voice", Files: map[string]string{"hello": "hello"}}.Pack(s), component)
			s.Run(s, "webdm", "install", "--unsigned", s.put(snap), component)
			s.Shell(s, "grep hello /snap/"+s.name+"/components/x1/voice/hello")
		}},
		{name: "a service that ships switched off", run: func(s *subject) {
			snap := s.version("1", s.serves())
			snap.Services["debug"], snap.ServiceYAML["debug"] = idles, "install-mode: disable"
			s.install(snap)
			s.Shell(s, fmt.Sprintf("webdm stop %s; webdm start %[1]s; ! systemctl is-active %[2]s || exit 1; ! systemctl is-enabled %[2]s || exit 1", s.name, s.unit("debug")))
			s.shows("version=1")
			s.Shell(s, fmt.Sprintf("webdm start %s.debug; systemctl is-active %s", s.name, s.unit("debug")))
		}},
	})
}

func TestNoDataIsLost(t *testing.T) {
	onBothEngines(t, false, []trial{
		{name: "a disabled snap is removed", main: true, run: func(s *subject) {
			if s.snapd {
				s.Run(s, "snap", "set", "system", "snapshots.automatic.retention=no")
			}
			s.healthy()
			s.Shell(s, fmt.Sprintf("echo mine >%s; webdm disable %s; webdm remove %[2]s; webdm snapshot list | grep %[2]s", s.dir("common/note"), s.name))
			s.Run(s, "webdm", "snapshot", "restore", s.name, fmt.Sprint(s.snapshots()[0].ID))
			s.shows("common=mine")
		}},
		{name: "a rollback and a second upgrade", run: func(s *subject) {
			s.healthy()
			s.install(s.version("2", s.serves()))
			s.Shell(s, fmt.Sprintf("echo second >%s; webdm rollback %s; webdm upgrade %[2]s", s.dir("current/note"), s.name))
			s.shows("version=2 data=first")
			for _, snapshot := range s.snapshots() {
				if snapshot.Version == "2" {
					s.Run(s, "webdm", "snapshot", "restore", s.name, fmt.Sprint(snapshot.ID))
				}
			}
			s.shows("version=2 data=second")
		}},
		{name: "a purge after a removal", run: func(s *subject) {
			s.healthy()
			s.Shell(s, fmt.Sprintf("webdm remove %s; webdm remove --purge %[1]s; test ! -e %s", s.name, s.dir("common")))
			if left := s.snapshots(); len(left) > 0 {
				s.Errorf("the snapshots %+v are left", left)
			}
		}},
		{name: "more data than the limit", run: func(s *subject) {
			s.healthy()
			s.Shell(s, "head -c 3M /dev/zero >"+s.dir("common/big"))
			job := s.AwaitJob(s, s.begin(s.version("2", spoils+"exit 1")), snapops.JobFailed)
			s.says(job, "no way back", "packages.snapshot_limit", "as the new version left it")
			s.shows("version=1 data=first common=spoiled")
		}},
		{name: "the way back goes when the probation ends", run: func(s *subject) {
			s.healthy()
			s.install(s.version("2", s.serves()))
			if saved := s.snapshots(); len(saved) != 1 || !strings.Contains(saved[0].Reason, "way back") {
				s.Fatalf("on probation, the snapshots are %+v", saved)
			}
			rig.Eventually(s, time.Minute, func() error {
				return rig.Unless(len(s.snapshots()) == 0 && s.read().ProbationUntil.IsZero(), "the probation goes on")
			})
		}},
	}, "WEBDM_PACKAGES_SNAPSHOT_LIMIT=2MB", "WEBDM_PACKAGES_PROBATION=15s")
}

func TestUpdateAllAndOffline(t *testing.T) {
	gated := func(s *subject) rig.Snap {
		return s.version("2", `until [ -e "$SNAP_COMMON/go" ]; do sleep 0.2; done; `+s.serves())
	}
	updateAll := func(s *subject) string { return s.Begin(s, "PATCH", "", "") }
	onBothEngines(t, true, []trial{
		{name: "a hold before its turn", run: func(s *subject) {
			later := s.another()
			later.name = s.name + "z"
			s.healthy()
			later.healthy()
			s.offer(gated(s))
			later.offer(later.version("2", later.serves()))
			id := updateAll(s)
			s.becomes("nothing answers")
			s.Shell(s, "webdm hold "+later.name+"; touch "+s.dir("common/go"))
			if results := s.AwaitJob(s, id, snapops.JobDone).Results; len(results) != 2 || results[1].Message != "its updates are held" {
				s.Errorf("the results are %+v", results)
			}
			later.shows("version=1")
		}},
		{name: "a cancellation beside a job of its own", run: func(s *subject) {
			s.healthy()
			own, all := s.begin(gated(s)), updateAll(s)
			s.AwaitText(s, "/api/v2/jobs/"+all, `"job":"`+own+`"`, "Updating "+s.name)
			s.Run(s, "webdm", "jobs", "cancel", all)
			s.Shell(s, "touch "+s.dir("common/go"))
			s.kept(own, "2")
		}},
		{name: "a mended build of a version that was undone", run: func(s *subject) {
			s.healthy()
			s.undone(s.begin(s.version("2", "exit 1")))
			s.Shell(s, "webdm upgrade | grep '"+s.name+".*rolled back before'")
			s.offer(rebuilt(s.version("2", s.serves()), "mended"))
			s.Run(s, "webdm", "upgrade")
			s.shows("build=mended")
		}},
		{name: "providers without the internet", snapdOnly: true, run: func(s *subject) {
			s.Store.SetSilent(true)
			defer s.Store.SetSilent(false)
			provider := s.another()
			lost := s.userOf(provider, "0", "")
			lost.Base = "core99"
			s.offer(lost)
			if refusal := s.Expect(s, 400, "PUT", packages+s.name, "", nil); !strings.Contains(refusal, "core99") || !strings.Contains(refusal, provider.name) {
				s.Errorf("the refusal is %s", refusal)
			}
			provider.offer(provider.provider("1", "good"))
			s.install(s.userOf(provider, "1", ""))
			s.shows("version=1")
			s.refuses("used by "+s.name, "remove", provider.name)
			s.Run(s, "webdm", "remove", "--force", provider.name)
		}},
		{name: "a reboot that snapd asks for", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			id := s.begin(gated(s))
			s.becomes("nothing answers")
			s.Shell(s, "systemd-inhibit --list | grep webdm; systemd-run --on-active=1 shutdown -r now")
			select {
			case <-s.Exited():
			case <-time.After(time.Minute):
				s.Fatal("the device did not reboot")
			}
			s.Reboot(s.owner)
			s.Shell(s, "touch "+s.dir("common/go"))
			s.kept(id, "2")
		}},
	})
}
