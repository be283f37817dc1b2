package builtin

import (
	"errors"
	"maps"
	"os"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
)

func TestABriefStopLastsUntilTheNextStartOfAnyKind(t *testing.T) {
	f := newFixture(t, "brief")
	f.putIdle(engine.Install, "1")
	for _, next := range []func(){
		func() { f.putIdle(engine.Upgrade, "2") },
		func() { f.Do(engine.Op{Kind: engine.Revert}) },
		func() { f.Do(engine.Op{Kind: engine.Start, Services: []string{"main", "other"}, Briefly: true}) },
		func() { f.open(runnerName()) },
	} {
		f.Do(engine.Op{Kind: engine.Stop, Services: []string{"main", "other"}, Briefly: true})
		f.Await("main", engine.StateStopped)
		if !f.Snap().Startup["main"].Enabled {
			t.Fatal("a brief stop disabled the service")
		}
		next()
		f.Await("main", engine.StateRunning)
		f.Await("other", engine.StateRunning)
	}
	if err := f.Try(engine.Op{Kind: engine.Stop, Services: []string{"main", "absent"}}); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("stopping an unknown service = %v", err)
	}
}

func TestAServiceThatShipsOffStartsOnlyByName(t *testing.T) {
	f := newFixture(t, "ships-off")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", map[string]string{
		"off": "#yaml install-mode: disable\nexec sleep 600", "setup": "#yaml daemon: oneshot\ntrue",
	})})
	f.Do(engine.Op{Kind: engine.Start})
	f.Await("off", engine.StateStopped)
	f.Do(engine.Op{Kind: engine.Start, Service: "off", Briefly: true})
	f.Await("off", engine.StateRunning)
	want := map[string]engine.Startup{"off": {}, "setup": {Activation: engine.Oneshot, Enabled: true}}
	if got := f.Snap().Startup; !maps.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if f.Do(engine.Op{Kind: engine.Start, Services: []string{"off"}}); !f.Snap().Startup["off"].Enabled {
		t.Error("a start by name did not enable it")
	}
}

func TestInstalledAtLiesBetweenTheOldAndTheNewServices(t *testing.T) {
	f := newFixture(t, "stamped")
	const app = "apps: {a: {daemon: simple, command: run started, post-stop-command: run stopped}}"
	file := f.packYAML(app, `sleep 0.05; echo $SNAP_REVISION >"$SNAP_COMMON/$1"; [ "$1" = stopped ] || exec sleep 600`)
	f.Do(engine.Op{Kind: engine.Install, File: file})
	f.awaitFile("started", "x1\n")
	for _, kind := range []engine.Kind{engine.Upgrade, engine.Revert} {
		f.Do(engine.Op{Kind: kind, File: file})
		f.awaitFile("started", f.Snap().Revision+"\n")
		stopped, err := os.Stat(f.path(dataDir, commonDir, "stopped"))
		must(t, err)
		started, err := os.Stat(f.path(dataDir, commonDir, "started"))
		must(t, err)
		if at := f.Snap().InstalledAt; at.Before(stopped.ModTime()) || at.After(started.ModTime()) {
			t.Errorf("%s: %v is not between %v and %v", kind, at, stopped.ModTime(), started.ModTime())
		}
	}
}

func TestChildrenSayHowTheirLastRunEnded(t *testing.T) {
	f := newFixture(t, "runs")
	f.open("children")
	f.Do(engine.Op{Kind: engine.Install, File: f.Pack("1", map[string]string{
		"stays": "exec sleep 600", "ends": "sleep 0.1", "killed": "kill $$", "off": "#yaml install-mode: disable\ntrue",
		"fails": "#yaml restart-condition: never\nexit 1",
	})})
	first := f.Await("stays", engine.StateRunning)
	f.Do(engine.Op{Kind: engine.Restart, Service: "stays"})
	second := f.Await("stays", engine.StateRunning)
	f.Do(engine.Op{Kind: engine.Stop, Service: "stays"})
	for service, want := range map[string]string{"stays": "ran", "ends": "ran quit clean", "killed": "ran quit", "fails": "ran quit", "off": ""} {
		state := f.Await(service, map[bool]string{true: engine.StateFailed, false: engine.StateStopped}[service == "fails"])
		got := map[bool]string{true: "ran"}[state.Run != 0 && state.Ran > 0] + map[bool]string{true: " quit"}[state.Quit] + map[bool]string{true: " clean"}[state.Clean]
		if got != want || strings.HasSuffix(want, "clean") && state.Ran < 50*time.Millisecond {
			t.Errorf("%s is %+v, want %q", service, state, want)
		}
	}
	last := f.Await("stays", engine.StateStopped)
	if first.Run == second.Run || first.Quit || last.Run != second.Run || last.Ran != f.Await("stays", engine.StateStopped).Ran {
		t.Errorf("the runs were %+v, %+v and %+v", first, second, last)
	}
}
