// Package enginetest holds the tests that every engine has to pass.
package enginetest

import (
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile/snaptest"
)

// Base is the base of every test snap. An engine that needs bases must have it, with a shell.
const Base = "test-base"

// patience is generous, since it only costs time when a test fails.
const patience = 30 * time.Second

// Reporter is a service that adds its version to a file in each data folder,
// logs its process ID and what they then hold, and idles.
const Reporter = `echo "$SNAP_VERSION" >>"$SNAP_DATA/seen"; echo "$SNAP_VERSION" >>"$SNAP_COMMON/seen"
echo "pid=$$ data=$(uniq "$SNAP_DATA/seen" | tr '\n' ,) common=$(uniq "$SNAP_COMMON/seen" | tr '\n' ,)"
sleep 600 & wait`

// Harness drives one snap on one engine.
type Harness struct {
	T      *testing.T
	Engine engine.Engine
	Name   string
}

// Pack makes a snap whose services are shell scripts. A script's lines that
// begin with "#yaml " are added to its app's description.
func (h *Harness) Pack(version string, services map[string]string) string {
	files := snaptest.Files{"meta/gui/icon.svg": "<svg/>"}
	description := fmt.Sprintf("name: %s\nversion: %q\nsummary: A test\nbase: %s\napps:\n", h.Name, version, Base)
	for name, script := range services {
		files["bin/"+name] = "#!/bin/sh\n" + script + "\n"
		description += fmt.Sprintf("  %s:\n    command: bin/%[1]s\n", name)
		if !strings.Contains(script, "#yaml daemon:") {
			description += "    daemon: simple\n"
		}
		for line := range strings.SplitSeq(script, "\n") {
			if setting, ok := strings.CutPrefix(line, "#yaml "); ok {
				description += "    " + setting + "\n"
			}
		}
	}
	files["meta/snap.yaml"] = description
	return snaptest.Pack(h.T, files)
}

// Op completes op as the Manager would.
func (h *Harness) Op(op engine.Op) engine.Op {
	op.ID, op.Snap, op.Unsigned, op.Began = rand.Text(), h.Name, true, time.Now()
	return op
}

// Try applies op to the snap.
func (h *Harness) Try(op engine.Op) error {
	return h.Engine.Apply(context.Background(), h.Op(op), func(engine.Progress) {})
}

// Do applies an op that has to succeed.
func (h *Harness) Do(op engine.Op) {
	h.T.Helper()
	if err := h.Try(op); err != nil {
		h.T.Fatalf("%s: %v", op.Kind, err)
	}
}

// Snap gives the snap as it is installed, or a zero value.
func (h *Harness) Snap() engine.Snap {
	h.T.Helper()
	all, err := h.Engine.Installed(context.Background())
	if err != nil {
		h.T.Fatal(err)
	}
	if i := slices.IndexFunc(all, func(snap engine.Snap) bool { return snap.Name == h.Name }); i >= 0 {
		return all[i]
	}
	return engine.Snap{}
}

// Eventually retries check until it passes.
func Eventually(t *testing.T, check func() error) {
	t.Helper()
	began := time.Now()
	for err := check(); err != nil; err = check() {
		if time.Since(began) > patience {
			t.Fatal(err)
		}
		time.Sleep(10*time.Millisecond + time.Since(began)/10)
	}
}

// Await waits until a service is in a state, and gives the rest of what is known of it.
func (h *Harness) Await(service, state string) (found engine.ServiceState) {
	h.T.Helper()
	Eventually(h.T, func() error {
		states, err := h.Engine.Services(context.Background(), h.Snap())
		for _, found = range states {
			if found.Name == service && found.State == state {
				return nil
			}
		}
		return fmt.Errorf("%s is not %s: %+v, %w", service, state, states, err)
	})
	return found
}

// Log gives a service's last lines, or all services' for an empty name.
func (h *Harness) Log(service string, count int) (lines []engine.LogLine, err error) {
	err = h.Engine.Logs(context.Background(), engine.LogQuery{Snap: h.Name, Service: service, Lines: count}, func(line engine.LogLine) error {
		lines = append(lines, line)
		return nil
	})
	return lines, err
}

// AwaitReport waits until a process that now runs a Reporter has logged text.
func (h *Harness) AwaitReport(service, text string) {
	h.T.Helper()
	Eventually(h.T, func() error {
		state := h.Await(service, engine.StateRunning)
		lines, err := h.Log(service, 20)
		for _, pid := range state.PIDs {
			if slices.ContainsFunc(lines, func(line engine.LogLine) bool { return line.Message == fmt.Sprintf("pid=%d %s", pid, text) }) {
				return nil
			}
		}
		return fmt.Errorf("none of %v has logged %q: %v, %w", state.PIDs, text, lines, err)
	})
}

// watch gives a function that waits for an event, and then forgets all so far.
func (h *Harness) watch() func(wanted func(engine.Event) bool) {
	var mu sync.Mutex
	var events []engine.Event
	var watching sync.WaitGroup
	watching.Go(func() {
		h.Engine.Watch(h.T.Context(), func(event engine.Event) {
			mu.Lock()
			defer mu.Unlock()
			events = append(events, event)
		})
	})
	h.T.Cleanup(watching.Wait)
	return func(wanted func(engine.Event) bool) {
		h.T.Helper()
		Eventually(h.T, func() error {
			mu.Lock()
			defer mu.Unlock()
			if !slices.ContainsFunc(events, wanted) {
				return fmt.Errorf("the event is not among %+v", events)
			}
			events = nil
			return nil
		})
	}
}
