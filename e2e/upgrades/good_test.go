//go:build e2e

package upgrades

import (
	"fmt"
	"testing"
	"time"

	"webdm/e2e/rig"
	"webdm/snapops"
)

// keptWith is a trial of two versions that differ in their number alone.
func keptWith(shape func(*subject, *rig.Snap), prepare func(*subject)) func(*subject) {
	return func(s *subject) {
		first, second := s.version("1", s.serves()), s.version("2", s.serves())
		shape(s, &first)
		shape(s, &second)
		s.install(first)
		prepare(s)
		s.kept(s.begin(second), "2")
		s.becomes(`"health":{"state":"ok"`)
	}
}

func serving(s *subject) { s.shows("version=1") }

func TestGoodUpgradesAreKept(t *testing.T) {
	onBothEngines(t, false, []trial{
		{name: "is socket-activated", main: true, snapdOnly: true, run: keptWith(func(s *subject, snap *rig.Snap) {
			snap.Services["web"] = idles
			snap.ServiceYAML["web"] = fmt.Sprintf("sockets: {main: {listen-stream: %d}}", s.port)
		}, func(s *subject) {
			s.Run(s, "systemctl", "start", s.unit("web"))
			s.becomes(`"state":"running"`, `"activation":"socket"`)
		})},
		{name: "runs on a timer", snapdOnly: true, run: keptWith(func(_ *subject, snap *rig.Snap) {
			snap.Services["web"], snap.ServiceYAML["web"] = idles, "timer: mon,03:00"
		}, func(s *subject) {
			s.Run(s, "systemctl", "start", s.unit("web"))
			s.becomes(`"state":"running"`, `"activation":"timer"`)
		})},
		{name: "endures", run: keptWith(func(_ *subject, snap *rig.Snap) { snap.ServiceYAML["web"] = "refresh-mode: endure" }, serving)},
		{name: "has a service that exits with 0", run: keptWith(func(_ *subject, snap *rig.Snap) { snap.Services["setup"] = "sleep 0.5" }, serving)},
		{name: "polls by being restarted", run: keptWith(func(_ *subject, snap *rig.Snap) {
			snap.Services["poll"], snap.ServiceYAML["poll"] = "true", "restart-condition: always\nrestart-delay: 3s"
		}, serving)},
		{name: "migrates for longer than it settles", main: true, run: func(s *subject) {
			s.healthy()
			s.kept(s.begin(s.migrating("2", 12)), "2")
			s.shows("version=2 data=first common=migrated")
		}},
		{name: "starts slowly", run: func(s *subject) {
			s.healthy()
			s.kept(s.begin(s.version("2", "sleep 15; "+s.serves())), "2")
		}},
		{name: "restarts once", run: func(s *subject) {
			s.healthy()
			s.kept(s.begin(s.version("2", `[ -e "$SNAP_DATA/tried" ] || { touch "$SNAP_DATA/tried"; sleep 1; exit 1; }; `+s.serves())), "2")
		}},
		{name: "moves its page and drops a service", run: func(s *subject) {
			first := s.version("1", s.serves())
			first.Services["worker"] = idles
			s.install(first)
			serving(s)
			s.kept(s.begin(s.version("2", s.servesOn(s.port+1))), "2")
			s.becomes(fmt.Sprintf(`"ui_port":%d`, s.port+1))
		}},
		{name: "is as broken as before", run: func(s *subject) {
			s.install(s.version("1", "exit 1"))
			s.becomes(`"state":"failing"`)
			s.kept(s.begin(s.version("2", "exit 1")), "2")
		}},
		{name: "is stopped and restarted by its owner", main: true, run: func(s *subject) {
			s.healthy()
			// It exits with 1 when it is told to stop, as some do.
			s.AwaitJob(s, s.begin(s.version("2", "trap 'exit 1' TERM; ("+s.serves()+") & wait")), snapops.JobDone)
			for range 4 {
				s.Run(s, "systemctl", "restart", s.unit("web"))
				time.Sleep(3 * time.Second)
			}
			s.Run(s, "systemctl", "stop", s.unit("web"))
			s.stays("2", 8*time.Second)
			s.becomes(`"state":"unknown"`, `"probation_until"`)
			s.Shell(s, fmt.Sprintf("webdm start %s; webdm stop %[1]s", s.name))
			s.stays("2", 5*time.Second)
		}},
		{name: "is kept by its owner", run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", idles))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"judging"`, "nothing answers")
			s.Run(s, "webdm", "keep", s.name)
			s.says(s.AwaitJob(s, id, snapops.JobDone), "the owner kept version 2")
		}},
		{name: "is a revert by hand", snapdOnly: true, run: func(s *subject) {
			s.install(s.version("1", "sleep 1; exit 1"))
			s.kept(s.begin(s.version("2", `echo second >"$SNAP_DATA/note"; `+s.serves())), "2")
			s.Run(s, "snap", "revert", s.name)
			s.stays("1", 15*time.Second)
			s.becomes(`"update_rejected":true`, `"state":"failing"`)
			job := s.Change(s, "PATCH", s.name, "")
			archive := "/var/lib/webdm/packages/rescued/" + s.name + "_x2_job" + job.ID + ".tar"
			if s.says(job, archive); s.Shell(s, "tar -xOf "+archive+" var/snap/"+s.name+"/x2/note") != "second\n" {
				s.Error("what the reverted version wrote is not in the archive")
			}
		}},
	})
}

func TestProbationOutlastsRestarts(t *testing.T) {
	onBothEngines(t, true, []trial{
		{name: "a power cut is no failure, and a later one is still undone", run: func(s *subject) {
			s.healthy()
			s.kept(s.begin(s.version("2", spoils+"sleep 2; "+s.serves())), "2")
			s.KillAgent(s)
			s.Reboot(s.owner)
			s.AwaitUp(s)
			s.shows("version=2")
			s.stays("2", 10*time.Second)
			s.becomes(`"probation_until"`)
			s.Shell(s, "echo 500 Broken >"+s.dir("current/status"))
			s.undone(s.nextUndoing(), "answers 500")
		}},
		{name: "a change while the agent is away is judged", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			s.becomes(`"ui_port"`)
			s.Run(s, "systemctl", "stop", "webdm")
			s.Run(s, "snap", "install", "--dangerous", s.put(s.version("2", answers500+s.serves())))
			s.Run(s, "systemctl", "start", "webdm")
			s.undone(s.nextUndoing(), "answers 500")
		}},
		{name: "going back outlasts kills", run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", spoils+"exit 1"))
			for round := range 12 {
				time.Sleep(time.Duration(300+round*60) * time.Millisecond)
				s.KillAgent(s)
			}
			s.undone(id)
		}},
		{name: "a power cut while it goes back", run: func(s *subject) {
			s.healthy()
			id := s.begin(s.version("2", spoils+answers500+s.serves()))
			s.AwaitText(s, "/api/v2/jobs/"+id, `"phase":"going-back"`)
			time.Sleep(500 * time.Millisecond)
			s.Reboot(s.owner)
			s.undone(id)
		}},
	})
}
