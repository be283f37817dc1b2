package snapd

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/engine"
)

// startLimitWindow is a little over the time in which systemd allows a unit five starts.
const startLimitWindow = 11 * time.Second

func unitPrefix(snap string) string { return "snap." + snap + "." }

// Services asks systemd, since snapd shows a service in a crash loop as active.
func (e *Engine) Services(ctx context.Context, snap engine.Snap) ([]engine.ServiceState, error) {
	var states []engine.ServiceState
	for _, name := range snap.Services {
		state, err := e.units.State(ctx, unitPrefix(snap.Name)+name+".service")
		if err != nil {
			return e.roughServices(ctx, snap)
		}
		state.Name = name
		states = append(states, state)
	}
	return states, nil
}

// roughServices is for when systemd cannot be asked, as in a snap without system-observe.
func (e *Engine) roughServices(ctx context.Context, snap engine.Snap) ([]engine.ServiceState, error) {
	var apps []appJSON
	err := e.get(ctx, "/v2/apps?select=service&names="+url.QueryEscape(snap.Name), &apps)
	states := make([]engine.ServiceState, len(apps))
	for i, app := range apps {
		states[i] = engine.ServiceState{Name: app.Name, State: engine.StateStopped, Rough: true}
		if app.Active {
			states[i].State = engine.StateRunning
		}
	}
	return states, err
}

// clearStartLimits keeps systemd from refusing the start that op ends with, which would make
// snapd undo op and disable the service. It reports false if ctx ended first.
func (e *Engine) clearStartLimits(ctx context.Context, op engine.Op, report func(engine.Progress)) bool {
	if !slices.Contains([]engine.Kind{engine.Upgrade, engine.Revert, engine.Start, engine.Restart}, op.Kind) {
		return true
	}
	units, _ := e.units.Units(ctx, unitPrefix(op.Snap)) // Without systemd's word, the start is simply tried.
	mustWait := false
	for _, unit := range units {
		if !strings.HasSuffix(unit, ".service") {
			continue
		}
		state, err := e.units.State(ctx, unit)
		if err == nil && state.State == engine.StateRunning && state.Ran > startLimitWindow {
			continue
		}
		if e.units.ResetFailed(ctx, unit) != nil {
			mustWait = mustWait || state.State == engine.StateFailed || state.Restarts > 0
		}
	}
	if mustWait {
		report(engine.Progress{Message: "Waiting until systemd allows another start"})
		return await.Sleep(ctx, startLimitWindow)
	}
	return true
}
