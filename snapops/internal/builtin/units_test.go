//go:build e2e

package builtin

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/enginetest"
)

func needContainer(t *testing.T) {
	if !*inContainer {
		t.Skip("e2e/engines runs this inside a container")
	}
}

func TestUnitsAreHardened(t *testing.T) {
	needContainer(t)
	f := newFixture(t, "hardened")
	f.dir = "/var/lib/hardened/packages/builtin"
	f.open("systemd")
	must(t, os.WriteFile("/var/lib/hardened/tokens", nil, 0o600))
	const probe = `for path in /etc/probe "$SNAP/probe" "$SNAP_DATA/probe" /tmp/probe; do touch "$path" && out=${out}y || out=${out}n; done
[ -e /var/lib/hardened/tokens ] && out=${out}y || out=${out}n
printf %s $out >"$SNAP_COMMON/out"`
	const app = "apps: {a: {daemon: oneshot, command: run}}\n"
	f.Do(engine.Op{Kind: engine.Install, File: f.packYAML(app, probe)})
	f.awaitFile("out", "nnyyn")
	f.Do(engine.Op{Kind: engine.Upgrade, Classic: true, File: f.packYAML(app+"confinement: classic", probe)})
	f.awaitFile("out", "yyyyy")
}

func TestUnitsOfAnotherRunnerOrAgentAreNotDoubled(t *testing.T) {
	needContainer(t)
	f := newFixture(t, "moved")
	f.put(engine.Install, "1")
	other := newFixture(t, "moved")
	if err := other.Try(engine.Op{Kind: engine.Install, File: other.Pack("1", map[string]string{"main": ""})}); err == nil || !strings.Contains(err.Error(), "another agent") {
		t.Errorf("a second agent's install = %v", err)
	}
	pids := f.Await("main", engine.StateRunning).PIDs
	f.open("children")
	enginetest.ExpectGone(t, pids)
	f.AwaitReport("main", "data=1, common=1,")
	if left, _ := filepath.Glob("/etc/systemd/system/" + unitName("moved", "*")); left != nil {
		t.Errorf("left %v", left)
	}
}

// TestLeaveUnitsForAReboot sets up what e2e/engines looks at after the reboot.
func TestLeaveUnitsForAReboot(t *testing.T) {
	needContainer(t)
	e, err := Open(Config{Dir: "/var/lib/rebooted"})
	must(t, err)
	defer e.Close()
	h := enginetest.Harness{T: t, Engine: e, Name: "rebooted"}
	h.Do(engine.Op{Kind: engine.Install, File: h.Pack("1", map[string]string{"on": "exec sleep 600", "off": "exec sleep 600"})})
	h.Do(engine.Op{Kind: engine.Stop, Service: "off"})
	h.Await("on", engine.StateRunning)
}
