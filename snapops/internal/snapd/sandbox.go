package snapd

import (
	"context"
	"os"
	"slices"
	"strings"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/engine"
)

const (
	// sandboxesDir has a file for each snap whose mount namespace is complete.
	sandboxesDir = "/run/snapd/ns/"
	// filtersDir has each app's filter of system calls, as text and compiled.
	filtersDir = "/var/lib/snapd/seccomp/bpf/"
	// sandboxWait is longer than building one takes on a slow card.
	sandboxWait = 30 * time.Second
)

// awaitSandbox holds a change of connections while one of the snap's services is making its first start. snapd updates
// only a mount namespace that is complete, so one that is half built would keep the old mounts until the next boot.
func (e *Engine) awaitSandbox(ctx context.Context, op engine.Op) bool {
	if op.Kind != engine.Connect && op.Kind != engine.Disconnect {
		return true
	}
	for began := time.Now(); time.Since(began) < sandboxWait && e.buildsSandbox(ctx, op.Snap); {
		if !await.Sleep(ctx, 4*quickestPoll) {
			return false
		}
	}
	return true
}

func (e *Engine) buildsSandbox(ctx context.Context, snap string) bool {
	if _, err := os.Stat(sandboxesDir + snap + ".mnt"); !os.IsNotExist(err) {
		return false
	}
	var described snapJSON
	if e.get(ctx, snapPath(snap), &described) != nil || described.Confinement == "classic" {
		return false
	}
	units, err := e.units.Units(ctx, unitPrefix(snap))
	if err != nil {
		return slices.ContainsFunc(described.Apps, func(app appJSON) bool { return app.Active && app.Daemon != "" })
	}
	return slices.ContainsFunc(units, func(unit string) bool {
		state, err := e.units.State(ctx, unit)
		running := state.State == engine.StateRunning || state.State == engine.StateStarting
		return strings.HasSuffix(unit, ".service") && err == nil && running && state.Ran < sandboxWait
	})
}

// HalfBuilt looks for a filter that was written and never compiled. snapd compiles only one whose text has just changed.
func (e *Engine) HalfBuilt(ctx context.Context, snap engine.Snap) bool {
	var described snapJSON
	return e.get(ctx, snapPath(snap.Name), &described) == nil && slices.ContainsFunc(described.Apps, func(app appJSON) bool {
		lacks := func(ending string) bool {
			_, err := os.Stat(filtersDir + unitPrefix(snap.Name) + app.Name + ending)
			return os.IsNotExist(err)
		}
		// An older snapd has the shorter ending.
		return !lacks(".src") && lacks(".bin2") && lacks(".bin")
	})
}
