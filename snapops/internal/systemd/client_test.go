package systemd

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/systemd/systemdtest"
)

func standIn(t *testing.T) (*systemdtest.Bus, *Client) {
	bus, client := systemdtest.Start(t), New()
	t.Cleanup(func() { _ = client.Close() })
	return bus, client
}

// ended describes a unit whose process ran from second 10 to second 12, and which left the active state at that microsecond.
func ended(active, sub, result string, left uint64, code, status int32) systemdtest.Properties {
	return systemdtest.Properties{
		"ActiveState": active, "SubState": sub, "Result": result, "ExecMainCode": code, "ExecMainStatus": status, "ActiveExitTimestampMonotonic": left,
		"ExecMainStartTimestampMonotonic": uint64(10e6), "ExecMainExitTimestampMonotonic": uint64(12e6),
	}
}

// forked is like ended, for a unit that had no main process.
func forked(left uint64) systemdtest.Properties {
	return systemdtest.Properties{
		"ActiveState": "inactive", "SubState": "dead", "Result": "success", "ActiveExitTimestampMonotonic": left,
		"InactiveExitTimestampMonotonic": uint64(9e6), "ActiveEnterTimestampMonotonic": uint64(10e6), "InactiveEnterTimestampMonotonic": uint64(12e6),
	}
}

func TestARestartedUnitSaysHowItsLastRunEnded(t *testing.T) {
	bus, client := standIn(t)
	bus.Set("a.service", systemdtest.Properties{"ActiveState": "active", "SubState": "running", "NRestarts": uint32(1), "ExecMainStartTimestampMonotonic": uint64(1)})
	w := watch{client: client, notify: func(string) {}, states: map[string]string{"a.service": "running"}}
	for _, c := range []struct {
		states string
		clean  bool
	}{
		{"dead auto-restart auto-restart dead running", true},
		{"failed auto-restart dead running", false},
		{"dead-before-auto-restart auto-restart auto-restart-queued running", true},
		{"failed-before-auto-restart auto-restart auto-restart-queued running", false},
	} {
		for sub := range strings.FieldsSeq(c.states) {
			w.record("a.service", sub)
		}
		if got, err := client.State(t.Context(), "a.service"); err != nil || got.Clean != c.clean || got.Quit {
			t.Errorf("after %s it is %+v (%v)", c.states, got, err)
		}
	}
}

func TestAnExitIsToldFromAStop(t *testing.T) {
	bus, client := standIn(t)
	const before, after, exited, killed = 11e6, 12e6 + 1, 1, 2
	for name, c := range map[string]struct {
		unit        systemdtest.Properties
		state       string
		quit, clean bool
	}{
		"exits with 0":             {ended("inactive", "dead", "success", after, exited, 0), engine.StateStopped, true, true},
		"exits with 1":             {ended("failed", "failed", "exit-code", after, exited, 1), engine.StateFailed, true, false},
		"waits for a restart":      {ended("activating", "auto-restart", "exit-code", after, exited, 1), engine.StateRestarting, true, false},
		"is killed":                {ended("failed", "failed", "signal", after, killed, 9), engine.StateFailed, true, false},
		"misses its watchdog":      {ended("failed", "failed", "watchdog", before, killed, 6), engine.StateFailed, true, false},
		"never gets ready":         {ended("failed", "failed", "timeout", 0, killed, 15), engine.StateFailed, true, false},
		"is stopped":               {ended("inactive", "dead", "success", before, killed, 15), engine.StateStopped, false, false},
		"exits with 1 on a stop":   {ended("failed", "failed", "exit-code", before, exited, 1), engine.StateFailed, false, false},
		"ends its process group":   {ended("inactive", "dead", "success", after, killed, 15), engine.StateStopped, true, false},
		"is stopped as it starts":  {ended("inactive", "dead", "success", 0, killed, 15), engine.StateStopped, false, false},
		"is stopped after a crash": {ended("inactive", "dead", "exit-code", after, exited, 1), engine.StateStopped, false, false},
		"forks and ends":           {forked(12e6), engine.StateStopped, true, true},
		"forks and is stopped":     {forked(before), engine.StateStopped, false, false},
		"ignores a stop":           {ended("failed", "failed", "timeout", before, killed, 9), engine.StateFailed, false, false},
	} {
		bus.Set("a.service", c.unit)
		got, err := client.State(t.Context(), "a.service")
		if err != nil || got.State != c.state || got.Quit != c.quit || got.Clean != c.clean || got.Ran != 2*time.Second {
			t.Errorf("a service that %s is %+v (%v)", name, got, err)
		}
	}
}

func TestARunningUnitHasItsProcessAndItsMemory(t *testing.T) {
	bus, client := standIn(t)
	bus.Set("a.service", systemdtest.Properties{
		"ActiveState": "active", "SubState": "running", "NRestarts": uint32(2), "MainPID": uint32(os.Getpid()), "ExecMainStartTimestampMonotonic": uint64(1),
		"MemoryCurrent": ^uint64(0), "ControlGroup": "/webdm-test-none",
	})
	got, err := client.State(t.Context(), "a.service")
	if err != nil || got.State != engine.StateRunning || got.Restarts != 2 || got.Ran <= 0 || got.Memory < 1<<20 || !slices.Equal(got.PIDs, []int{os.Getpid()}) {
		t.Errorf("it is %+v (%v)", got, err)
	}
	if got, err := client.State(t.Context(), "none.service"); err != nil || got.State != engine.StateStopped || got.Run != 0 {
		t.Errorf("an unknown unit is %+v (%v)", got, err)
	}
}

func TestStartAndStopGetPastAFailure(t *testing.T) {
	bus, client := standIn(t)
	bus.Set("a.service", systemdtest.Properties{"ActiveState": "failed", "NeedDaemonReload": true})
	bus.Set("b.service", systemdtest.Properties{"JobResult": "timeout"})
	for _, err := range []error{client.Start(t.Context(), "a.service"), client.Stop(t.Context(), "a.service"), client.Stop(t.Context(), "none.service")} {
		if err != nil {
			t.Error(err)
		}
	}
	want := "Reload, ResetFailedUnit a.service, StartUnit a.service, StopUnit a.service, ResetFailedUnit a.service, StopUnit none.service"
	if got := strings.Join(bus.Calls(), ", "); got != want {
		t.Errorf("the calls were %s", got)
	}
	if err := client.Start(t.Context(), "b.service"); err == nil || !strings.Contains(err.Error(), `"timeout"`) {
		t.Errorf("a start that timed out gave %v", err)
	}
	bus.Refuse("ResetFailedUnit")
	if err := client.ResetFailed(t.Context(), "a.service"); err == nil {
		t.Error("a refused reset passed for done")
	}
}

func TestWatchHearsOfChangesAlsoWhenRefusedOrCutOff(t *testing.T) {
	for _, refused := range []bool{false, true} {
		bus, client := standIn(t)
		if refused {
			bus.Refuse("Subscribe")
		}
		bus.Set("snap.a.service", systemdtest.Properties{"SubState": "running"})
		bus.Set("other.service", systemdtest.Properties{"SubState": "running"})
		ctx, stop := context.WithTimeout(t.Context(), time.Minute)
		var heard []string
		client.Watch(ctx, "snap.", func(unit string) {
			switch heard = append(heard, unit); len(heard) {
			case 1:
				bus.Set("snap.a.service", systemdtest.Properties{"SubState": "dead"})
			case 2:
				bus.Drop()
				bus.Set("snap.b.service", systemdtest.Properties{"SubState": "failed"})
			default:
				stop()
			}
		})
		if stop(); !slices.Equal(heard, []string{"snap.a.service", "snap.a.service", "snap.b.service"}) {
			t.Errorf("with refused=%t, heard %v", refused, heard)
		}
	}
}

func TestJournalLinesStayText(t *testing.T) {
	dir := t.TempDir()
	const script = `#!/bin/sh
echo '{"__REALTIME_TIMESTAMP":"1000000","MESSAGE":[104,105,255],"_SYSTEMD_UNIT":"a.service"}'
echo '{"__REALTIME_TIMESTAMP":"2000000","MESSAGE":"Stopped","_SYSTEMD_UNIT":"init.scope","UNIT":"a.service"}'
echo "no journal for $*" >&2; exit 1
`
	if err := os.WriteFile(filepath.Join(dir, "journalctl"), []byte(script), 0o755); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir)
	var lines []engine.LogLine
	err := Journal(t.Context(), []string{"a.service"}, 5, false, func(line engine.LogLine) error {
		lines = append(lines, line)
		return nil
	})
	want := []engine.LogLine{{Time: time.Unix(1, 0), Service: "a.service", Message: "hi\uFFFD"}, {Time: time.Unix(2, 0), Service: "a.service", Message: "Stopped"}}
	if !slices.Equal(lines, want) || err == nil || !strings.Contains(err.Error(), "--lines=5 --unit=a.service") {
		t.Errorf("got %+v (%v)", lines, err)
	}
}
