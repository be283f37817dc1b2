package enginetest

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// Run tests an engine, each case with a snap of its own.
func Run(t *testing.T, subject engine.Engine) {
	for name, test := range map[string]func(*Harness){
		"revisions": revisions, "control": control, "crashes": crashes, "failures": failures, "resuming": resuming,
		"startup": startup, "snapshots": snapshots,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(&Harness{T: t, Engine: subject, Name: "test-" + name})
		})
	}
}

func (h *Harness) reporter(version string) string {
	return h.Pack(version, map[string]string{"main": Reporter})
}

func (h *Harness) expectVersions(current string, kept ...string) engine.Snap {
	h.T.Helper()
	snap := h.Snap()
	var got []string
	for _, revision := range snap.Kept {
		got = append(got, revision.Version)
	}
	if snap.Version != current || !slices.Equal(got, kept) {
		h.T.Fatalf("version %q of %v, want %q of %v", snap.Version, got, current, kept)
	}
	return snap
}

// ExpectGone waits until none of the processes runs any more.
func ExpectGone(t *testing.T, pids []int) {
	t.Helper()
	if len(pids) == 0 {
		t.Fatal("there were no processes to begin with")
	}
	Eventually(t, func() error {
		for _, pid := range pids {
			if line, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", pid)); len(line) > 0 {
				return fmt.Errorf("process %d still runs %q", pid, line)
			}
		}
		return nil
	})
}

func revisions(h *Harness) {
	t := h.T
	var progress []engine.Progress
	err := h.Engine.Apply(t.Context(), h.Op(engine.Op{Kind: engine.Install, File: h.reporter("1")}), func(p engine.Progress) { progress = append(progress, p) })
	if err != nil || !slices.ContainsFunc(progress, func(p engine.Progress) bool { return p.Percent > 0 && p.Percent <= 100 && p.Message != "" }) {
		t.Fatalf("install = %v, with the progress %v", err, progress)
	}
	first := h.expectVersions("1", "1")
	if first.Summary != "A test" || first.Type != "app" || first.Base != Base || first.Confinement != "strict" || !first.Unsigned ||
		first.Size == 0 || first.InstalledAt.IsZero() || !slices.Equal(first.Services, []string{"main"}) || first.Revision != first.Kept[0].Revision {
		t.Errorf("installed %+v", first)
	}
	if info, icon, err := snapfile.ReadDir(first.Dir); err != nil || info.Name != h.Name || string(icon) != "<svg/>" {
		t.Errorf("%s holds %+v, %q, %v", first.Dir, info, icon, err)
	}
	h.AwaitReport("main", "data=1, common=1,")
	old := h.Await("main", engine.StateRunning)

	h.Do(engine.Op{Kind: engine.Upgrade, File: h.reporter("2")})
	h.expectVersions("2", "1", "2")
	h.AwaitReport("main", "data=1,2, common=1,2,")
	ExpectGone(t, old.PIDs)

	h.Do(engine.Op{Kind: engine.Revert, Revision: first.Revision})
	h.expectVersions("1", "1", "2")
	h.AwaitReport("main", "data=1, common=1,2,1,")
	last := h.Await("main", engine.StateRunning)

	h.Do(engine.Op{Kind: engine.Remove, Purge: true})
	h.expectVersions("")
	ExpectGone(t, last.PIDs)
	h.Do(engine.Op{Kind: engine.Install, File: h.reporter("3")})
	h.AwaitReport("main", "data=3, common=3,")
}

func control(h *Harness) {
	t := h.T
	services := map[string]string{"one": Reporter, "two": "echo second; exec sleep 600"}
	h.Do(engine.Op{Kind: engine.Install, File: h.Pack("1", services)})
	h.AwaitReport("one", "data=1, common=1,")
	one, two := h.Await("one", engine.StateRunning), h.Await("two", engine.StateRunning)
	if one.Memory == 0 || one.Restarts != 0 {
		t.Errorf("one is %+v", one)
	}
	Eventually(t, func() error {
		lines, err := h.Log("", 50)
		if !slices.ContainsFunc(lines, func(line engine.LogLine) bool {
			return line.Service == "two" && line.Message == "second" && time.Since(line.Time).Abs() < time.Hour
		}) {
			return fmt.Errorf("the log is %v, %w", lines, err)
		}
		return nil
	})
	if lines, err := h.Log("", 1); len(lines) != 1 {
		t.Errorf("the last line is %v, %v", lines, err)
	}
	if lines, _ := h.Log("one", 50); strings.Contains(fmt.Sprint(lines), "second") {
		t.Errorf("the log of one is %v", lines)
	}

	h.Do(engine.Op{Kind: engine.Stop, Service: "two"})
	h.Await("two", engine.StateStopped)
	ExpectGone(t, two.PIDs)
	if !slices.Contains(h.Await("one", engine.StateRunning).PIDs, one.PIDs[0]) {
		t.Error("stopping two restarted one")
	}
	h.followRestart("one")
	ExpectGone(t, one.PIDs)

	h.Do(engine.Op{Kind: engine.Upgrade, File: h.Pack("2", services)})
	one = h.Await("one", engine.StateRunning)
	h.Await("two", engine.StateStopped)

	h.Do(engine.Op{Kind: engine.Disable})
	if snap := h.expectVersions("2", "1", "2"); !snap.Disabled {
		t.Errorf("after disable: %+v", snap)
	}
	ExpectGone(t, one.PIDs)
	h.Do(engine.Op{Kind: engine.Enable})
	h.Await("one", engine.StateRunning)
	h.Await("two", engine.StateStopped)
	h.Do(engine.Op{Kind: engine.Start})
	h.Await("two", engine.StateRunning)
}

// followRestart expects a followed log to show a process that starts later.
func (h *Harness) followRestart(service string) {
	ctx, cancel := context.WithTimeout(h.T.Context(), patience)
	defer cancel()
	enough, starts := errors.New("enough"), 0
	err := h.Engine.Logs(ctx, engine.LogQuery{Snap: h.Name, Service: service, Lines: 20, Follow: true}, func(line engine.LogLine) error {
		if !strings.HasPrefix(line.Message, "pid=") {
			return nil
		}
		if starts++; starts == 1 {
			return h.Try(engine.Op{Kind: engine.Restart, Service: service})
		}
		return enough
	})
	if !errors.Is(err, enough) {
		h.T.Fatalf("following the log ended with %v", err)
	}
}

func crashes(h *Harness) {
	awaitEvent := h.watch()
	snapsChanged := func(event engine.Event) bool { return event.Snaps }
	awaitEvent(snapsChanged)
	h.Do(engine.Op{Kind: engine.Install, File: h.Pack("1", map[string]string{
		"main": Reporter, "done": "#yaml daemon: oneshot\ntrue",
		"fragile": `[ -e "$SNAP_DATA/ran" ] && { echo broken; exit 1; }; touch "$SNAP_DATA/ran"; ` + Reporter,
	})})
	awaitEvent(snapsChanged)
	h.Await("done", engine.StateStopped)
	for _, service := range []string{"main", "fragile"} {
		h.AwaitReport(service, "data=1, common=1,")
		pids := h.Await(service, engine.StateRunning).PIDs
		for _, pid := range pids {
			_ = syscall.Kill(pid, syscall.SIGKILL)
		}
		ExpectGone(h.T, pids)
		awaitEvent(func(event engine.Event) bool { return event.ServicesOf == h.Name })
	}
	h.AwaitReport("main", "data=1, common=1,")
	if state := h.Await("main", engine.StateRunning); state.Restarts != 1 {
		h.T.Errorf("after one crash: %+v", state)
	}
	// A busy machine may restart it too slowly to give up on it.
	Eventually(h.T, func() error {
		states, err := h.Engine.Services(h.T.Context(), h.Snap())
		if err != nil || states[1].Restarts < 3 {
			return fmt.Errorf("a crash loop shows as %+v, %w", states, err)
		}
		return nil
	})
	h.Do(engine.Op{Kind: engine.Stop, Service: "fragile"})
	h.Do(engine.Op{Kind: engine.Restart, Service: "main"})
	if state := h.Await("main", engine.StateRunning); state.Restarts != 0 {
		h.T.Errorf("after a restart on purpose: %+v", state)
	}
}

func failures(h *Harness) {
	t := h.T
	for _, kind := range []engine.Kind{engine.Remove, engine.Revert, engine.Enable, engine.Disable, engine.Hold, engine.Start} {
		if err := h.Try(engine.Op{Kind: kind}); !errors.Is(err, engine.ErrNotFound) {
			t.Errorf("%s of a snap that is not installed = %v", kind, err)
		}
	}
	if _, err := h.Log("", 1); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("the log of a snap that is not installed = %v", err)
	}
	if err := h.Try(engine.Op{Kind: engine.Other}); !errors.Is(err, engine.ErrUnsupported) {
		t.Errorf("an unknown kind = %v", err)
	}
	h.Do(engine.Op{Kind: engine.Install, File: h.reporter("1")})
	h.AwaitReport("main", "data=1, common=1,")
	if err := h.Try(engine.Op{Kind: engine.Stop, Service: "absent"}); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("stopping an unknown service = %v", err)
	}
	if err := h.Try(engine.Op{Kind: engine.Revert, Revision: "x9"}); !errors.Is(err, engine.ErrNotFound) {
		t.Errorf("going back to an unknown revision = %v", err)
	}
	truncated := h.reporter("2")
	if err := os.Truncate(truncated, 200); err != nil {
		t.Fatal(err)
	}
	for what, op := range map[string]engine.Op{
		"a truncated file": {Kind: engine.Upgrade, File: truncated},
		"a failing start":  {Kind: engine.Upgrade, File: h.Pack("2", map[string]string{"setup": "#yaml daemon: oneshot\necho 2 >>\"$SNAP_DATA/seen\"; exit 1"})},
	} {
		if err := h.Try(op); err == nil || errors.Is(err, engine.ErrDoesNotStart) != (op.File != truncated) {
			t.Fatalf("%s gave %v", what, err)
		}
		h.expectVersions("1", "1")
		h.AwaitReport("main", "data=1, common=1,")
	}

	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	upgrade := h.Op(engine.Op{Kind: engine.Upgrade, File: h.Pack("2", map[string]string{"setup": "#yaml daemon: oneshot\nsleep 2"})})
	if err := h.Engine.Apply(ctx, upgrade, func(engine.Progress) { cancel(engine.ErrCancelled) }); !errors.Is(err, engine.ErrCancelled) {
		t.Fatalf("a cancelled upgrade = %v", err)
	}
	h.expectVersions("1", "1")
	h.AwaitReport("main", "data=1, common=1,")
}

// resuming applies each Op twice, as after a crash that lost the news of its end.
func resuming(h *Harness) {
	twice := func(op engine.Op) {
		h.T.Helper()
		op = h.Op(op)
		for _, op.Resumed = range []bool{false, true} {
			if err := h.Engine.Apply(h.T.Context(), op, func(engine.Progress) {}); err != nil {
				h.T.Fatalf("%s, resumed %t: %v", op.Kind, op.Resumed, err)
			}
		}
	}
	twice(engine.Op{Kind: engine.Install, File: h.Pack("1", nil)})
	h.expectVersions("1", "1")

	ctx, stop := context.WithCancel(h.T.Context())
	defer stop()
	upgrade := h.Op(engine.Op{Kind: engine.Upgrade, File: h.Pack("2", nil)})
	if err := h.Engine.Apply(ctx, upgrade, func(engine.Progress) { stop() }); errors.Is(err, engine.ErrCancelled) {
		h.T.Fatal("a stop of the agent passed for a cancellation")
	}
	upgrade.Resumed = true
	if err := h.Engine.Apply(h.T.Context(), upgrade, func(engine.Progress) {}); err != nil {
		h.T.Fatal(err)
	}
	h.expectVersions("2", "1", "2")

	twice(engine.Op{Kind: engine.Revert})
	h.expectVersions("1", "1", "2")
	tomorrow := time.Now().Add(24 * time.Hour)
	for _, hold := range []struct {
		op   engine.Op
		want time.Time
	}{
		{engine.Op{Kind: engine.Hold, Until: tomorrow}, tomorrow},
		{engine.Op{Kind: engine.Hold, Until: engine.Forever}, engine.Forever},
		{engine.Op{Kind: engine.Unhold}, time.Time{}},
	} {
		twice(hold.op)
		if got := h.Snap().HeldUntil; got.Sub(hold.want).Abs() > time.Minute {
			h.T.Errorf("held until %v, want %v", got, hold.want)
		}
	}
	twice(engine.Op{Kind: engine.Disable})
	twice(engine.Op{Kind: engine.Enable})
	twice(engine.Op{Kind: engine.Remove})
	h.expectVersions("")
}
