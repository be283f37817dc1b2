//go:build e2e

package upgrades

import (
	"testing"

	"webdm/snapops"
)

func (s *subject) outlives(command ...string) {
	s.Helper()
	s.Outlive(s, s.unit("web"), func() { s.Run(s, "snap", append(command, "--no-wait")...) })
}

// whileAway does what it is given with the agent stopped, and lets snapd finish.
func (s *subject) whileAway(change func()) {
	s.Helper()
	s.Run(s, "systemctl", "stop", "webdm")
	change()
	s.Shell(s, "while snap changes "+s.name+" | grep -qE ' (Do|Doing) '; do sleep 0.2; done; systemctl start webdm")
	s.AwaitUp(s)
}

// These take turns, since they pause snapd or the agent, or need a device on which nothing else stirs.
func TestChangesOnAQuietDevice(t *testing.T) {
	onBothEngines(t, true, []trial{
		{name: "an old service outlives an upgrade by webdm", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			var id string
			s.offer(s.version("2", s.serves()))
			s.Outlive(s, s.unit("web"), func() { id = s.Begin(s, "PATCH", s.name, "") })
			s.AwaitJob(s, id, snapops.JobDone)
			s.shows("version=2")
		}},
		{name: "an old service outlives a bad upgrade by snapd", main: true, snapdOnly: true, run: func(s *subject) {
			s.healthy()
			s.becomes(`"ui_port"`)
			s.outlives("install", "--dangerous", s.put(s.version("2", answers500+s.serves())))
			s.undone(s.nextUndoing(), "answers 500")
		}},
		{name: "an old service outlives changes that the agent does not see", snapdOnly: true, run: func(s *subject) {
			s.healthy()
			s.becomes(`"ui_port"`)
			s.whileAway(func() { s.outlives("install", "--dangerous", s.put(s.version("2", s.serves()))) })
			s.shows("version=2")
			s.becomes(`"probation_until"`)
			s.whileAway(func() { s.outlives("revert", s.name) })
			s.shows("version=1")
		}},
		{name: "an old service is meant to endure", snapdOnly: true, run: func(s *subject) {
			first, second := s.version("1", s.serves()), s.version("2", s.serves())
			first.ServiceYAML["web"], second.ServiceYAML["web"] = "refresh-mode: endure", "refresh-mode: endure"
			s.install(first)
			s.shows("version=1")
			s.kept(s.begin(second), "2")
			s.shows("version=1")
		}},
		{name: "a change is under way when the agent starts", main: true, snapdOnly: true, run: func(s *subject) {
			s.healthy()
			s.becomes(`"ui_port"`)
			bad := s.version("2", answers500+s.serves())
			bad.Hooks = map[string]string{"post-refresh": "sleep 3"}
			s.Shell(s, "systemctl stop webdm; snap install --dangerous --no-wait "+s.put(bad)+"; systemctl start webdm")
			s.undone(s.nextUndoing(), "answers 500")
		}},
		{name: "a sandbox is left half built", main: true, snapdOnly: true, run: func(s *subject) {
			snap := s.version("1", s.serves())
			snap.Hooks = map[string]string{"install": `touch "$SNAP_COMMON/wait"; while [ -e "$SNAP_COMMON/wait" ]; do sleep 0.2; done`}
			s.offer(snap)
			id := s.Begin(s, "PUT", s.name, "")
			// By the time of the hook, snapd has written the filter for the last time.
			s.Shell(s, "until [ -e "+s.dir("common/wait")+" ]; do sleep 0.2; done; rm /var/lib/snapd/seccomp/bpf/"+s.unit("web")+".bin2")
			s.KillAgent(s)
			s.Run(s, "rm", s.dir("common/wait"))
			s.AwaitJob(s, id, snapops.JobDone)
			s.shows("version=1")
			s.Run(s, "systemctl", "is-enabled", s.unit("web"))
		}},
	})
}
