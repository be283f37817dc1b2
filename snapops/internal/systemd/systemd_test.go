//go:build e2e

package systemd

import (
	"context"
	"errors"
	"flag"
	"os"
	"os/exec"
	"slices"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
)

var inContainer = flag.Bool("in-container", false, "the machine is a throw-away container, whose bus the tests may restart")

const unit = "watched-one.service"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func shell(t *testing.T, script string) {
	t.Helper()
	if out, err := exec.Command("sh", "-ec", script).CombinedOutput(); err != nil {
		t.Fatalf("%s: %v\n%s", script, err, out)
	}
}

type watched struct {
	*Client
	t    *testing.T
	news chan string
}

func startWatching(t *testing.T, setUp string) watched {
	if !*inContainer {
		t.Skip("e2e/engines runs this inside a container")
	}
	shell(t, setUp)
	must(t, os.WriteFile("/run/systemd/system/"+unit, []byte(
		"[Service]\nRestart=always\nExecStart=/bin/sh -c 'printf \"odd \\\\377 byte\\\\n\"; sleep 999 & wait'\n"), 0o644))
	w := watched{New(), t, make(chan string, 1000)}
	go w.Watch(t.Context(), "watched-", func(unit string) { w.news <- unit })
	t.Cleanup(func() { must(t, errors.Join(w.Stop(context.Background(), unit), w.Close())) })
	must(t, w.Start(t.Context(), unit))
	w.await(engine.StateRunning, 0)
	return w
}

// await looks at the unit only when the watch says so.
func (w watched) await(want string, restarts int) {
	w.t.Helper()
	for timeout := time.After(20 * time.Second); ; {
		select {
		case name := <-w.news:
			if name != unit {
				w.t.Fatalf("news of %s", name)
			}
			if state, err := w.State(w.t.Context(), unit); err == nil && state.State == want && (state.Restarts == restarts || want == engine.StateStopped) {
				return
			}
		case <-timeout:
			state, err := w.State(w.t.Context(), unit)
			w.t.Fatalf("no news of %s with %d restarts; it is %+v, %v", want, restarts, state, err)
		}
	}
}

func (w watched) stopFromOutside() {
	w.t.Helper()
	for len(w.news) > 0 {
		<-w.news
	}
	shell(w.t, "systemctl stop "+unit)
	w.await(engine.StateStopped, 0)
}

func TestStateJournalAndNews(t *testing.T) {
	w := startWatching(t, "")
	enough := errors.New("enough")
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
	defer cancel()
	if err := Journal(ctx, []string{unit}, 10, true, func(line engine.LogLine) error {
		return map[bool]error{true: enough}[line.Message == "odd \uFFFD byte" && line.Service == unit]
	}); !errors.Is(err, enough) {
		t.Errorf("Journal = %v", err)
	}
	state, err := w.State(t.Context(), unit)
	if err != nil || len(state.PIDs) != 2 || state.Memory < 4096 {
		t.Fatalf("state = %+v, %v", state, err)
	}
	shell(t, "systemctl kill --signal=KILL "+unit)
	w.await(engine.StateRunning, 1)
	if after, _ := w.State(t.Context(), unit); slices.Contains(after.PIDs, state.PIDs[0]) {
		t.Errorf("PIDs stayed %v", after.PIDs)
	}
	w.stopFromOutside()
	if state, err := w.State(t.Context(), "absent.service"); err != nil || state.State != engine.StateStopped {
		t.Errorf("an absent unit is %+v, %v", state, err)
	}
}

func TestRefusedSubscription(t *testing.T) {
	const policy = "/etc/dbus-1/system.d/refuse.conf"
	w := startWatching(t, `mkdir -p /etc/dbus-1/system.d
		echo '<busconfig><policy context="mandatory"><deny send_interface="org.freedesktop.systemd1.Manager" send_member="Subscribe"/></policy></busconfig>' >`+policy+`
		systemctl reload dbus
		! busctl call org.freedesktop.systemd1 /org/freedesktop/systemd1 org.freedesktop.systemd1.Manager Subscribe`)
	defer shell(t, "rm "+policy+"; systemctl reload dbus")
	w.stopFromOutside()
}

func TestBusRestarts(t *testing.T) {
	w := startWatching(t, "")
	shell(t, "systemctl restart dbus")
	w.stopFromOutside()
	must(t, w.Start(t.Context(), unit))
	w.await(engine.StateRunning, 0)
}

func TestWithoutABus(t *testing.T) {
	t.Setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path="+t.TempDir()+"/absent")
	startWatching(t, "").stopFromOutside()
}
