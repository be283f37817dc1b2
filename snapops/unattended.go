package snapops

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/plan"
)

// refreshHold is the system option that holds snapd's automatic refreshes of all snaps, and no refresh that
// is asked for. A snap's own hold is the owner's, and refresh.timer=managed needs a brand's signature.
const refreshHold = "refresh.hold"

// Due lists the packages that an Unattended UpgradeAll would take to Config.Allow now.
func (m *Manager) Due() []Package {
	return slices.DeleteFunc(slices.Clone(m.view.Current().Sorted), func(p Package) bool { return plan.Turn(p, true).Status != plan.Waiting })
}

// Reboots reports whether snapd would restart the device to upgrade a package. It does so only where the device boots from snaps.
func (m *Manager) Reboots(p Package) bool {
	bootsFromSnaps := slices.ContainsFunc(m.view.Current().Sorted, func(other Package) bool { return other.SnapType == "kernel" && other.Revision != "" })
	return bootsFromSnaps && plan.MayReboot(p.SnapType) && p.SnapType != "snapd"
}

// RefreshHold gives the time until which the engine upgrades nothing by itself.
// It is zero if there is no such hold, and refreshes is unset for an engine that never does.
func (m *Manager) RefreshHold(ctx context.Context) (until time.Time, refreshes bool, err error) {
	inspector, has := m.engine.(engine.Inspector)
	if !has {
		return until, false, nil
	}
	// To give all options, snapd would have to ask D-Bus, which a small device may not run.
	options, err := inspector.Settings(ctx, "system", "refresh")
	var refresh struct{ Hold string }
	if _ = json.Unmarshal(options["refresh"], &refresh); refresh.Hold == "forever" {
		return engine.Forever, true, nil
	}
	until, _ = time.Parse(time.RFC3339, refresh.Hold) // It is usually not set.
	return until, true, m.engineFailed(err)
}

// SetRefreshHold sets that time, to the second. The zero time ends the hold.
func (m *Manager) SetRefreshHold(ctx context.Context, until time.Time) error {
	value := json.RawMessage("null")
	if !until.IsZero() {
		value, _ = json.Marshal(until.UTC().Format(time.RFC3339))
	}
	return m.engineFailed(m.queue.Unlisted(ctx, engine.Op{Kind: engine.Configure, Snap: "core", Settings: map[string]json.RawMessage{refreshHold: value}}))
}
