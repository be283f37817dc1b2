package agent

import (
	"context"
	"errors"

	"webdm/agent/internal/services/device"
	"webdm/agent/internal/services/disk"
	"webdm/agent/internal/services/fleet"
	"webdm/agent/internal/services/packages"
	"webdm/agent/internal/services/updates"
	"webdm/snapops"
)

func (a *app) updatesNeeds() updates.Needs {
	return updates.Needs{
		Snaps: a.snaps, Explain: packages.Explain,
		FleetWindow: func(ctx context.Context) string {
			if member, err := opened[*fleet.Service](ctx, a); err == nil {
				return member.Window()
			}
			return ""
		},
		Reboot: func(ctx context.Context) error {
			machine, err := opened[*device.Service](ctx, a)
			if err != nil {
				return err
			}
			return machine.Reboot(ctx)
		},
	}
}

// allowUpdate is asked before each snap that the window upgrades.
func (a *app) allowUpdate(ctx context.Context, snap snapops.Package) error {
	window, err := opened[*updates.Service](ctx, a)
	if err != nil {
		return errors.New("the update window cannot be read")
	}
	return window.Allow(ctx, snap)
}

func (a *app) windowIsOpen(ctx context.Context) bool {
	window, err := opened[*updates.Service](ctx, a)
	return err == nil && window.IsOpen(ctx)
}

// tellUpdates has the window looked at again. It does not block.
func (a *app) tellUpdates() {
	window, _ := find[*updates.Service](a)
	window.Wake()
}

func (a *app) diskNeeds() disk.Needs {
	return disk.Needs{Snaps: a.snaps, Explain: packages.Explain, IsLow: a.config.diskLow, Services: func() map[string]int64 {
		// The snaps are listed one by one.
		return a.diskUsesExcept("packages")
	}}
}
