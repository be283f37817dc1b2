package builtin

import (
	"cmp"
	"context"
	"slices"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// control starts, stops or restarts some services, and leaves the others alone.
func (c *change) control(ctx context.Context) error {
	names, err := c.old.selectServices(append([]string{c.op.Service}, c.op.Services...)...)
	if err := cmp.Or(err, c.needEnabled()); err != nil {
		return err
	}
	if c.op.Service == "" && len(c.op.Services) == 0 {
		names = slices.DeleteFunc(names, c.staysOff)
	}
	if !c.op.Briefly {
		for _, name := range names {
			c.next.Wanted[name] = c.op.Kind != engine.Stop
		}
	}
	all, err := c.next.services()
	if err != nil {
		return err
	}
	c.disturbed = true
	if err := c.runner.define(ctx, c.op.Snap, all); err != nil {
		return err
	}
	chosen := slices.DeleteFunc(all, func(s service) bool { return !slices.Contains(names, s.name) })
	if c.op.Kind != engine.Start {
		for _, s := range slices.Backward(chosen) {
			if err := c.runner.stop(ctx, s); err != nil {
				return err
			}
		}
	}
	if err := c.checkpoint("stopped"); err != nil || c.op.Kind == engine.Stop {
		return err
	}
	for _, s := range chosen {
		if err := c.runner.start(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// staysOff reports whether an Op on the whole snap passes a service over: a
// Restart one that was stopped on purpose, and a Start one that the snap ships
// switched off.
func (c *change) staysOff(name string) bool {
	shipsOff := slices.ContainsFunc(c.old.info.Apps, func(app snapfile.App) bool { return app.Name == name && app.InstallMode == "disable" })
	return !c.old.Wanted[name] && (c.op.Kind == engine.Restart || c.op.Kind == engine.Start && shipsOff)
}
