package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// undoOnStop is how long a stopping agent tries to bring the old revision back. The next start does the rest.
const undoOnStop = 2 * time.Second

// A change is one Op on its way from the old record to the next.
type change struct {
	*Engine
	op        engine.Op
	old, next *snap
	report    func(engine.Progress)
	// disturbed is set once services may differ from the old record.
	disturbed bool
	// stopped is set by a Restore, which starts only the services that it stopped.
	stopped map[string]bool
}

var actions = map[engine.Kind]func(*change, context.Context) error{
	engine.Install: (*change).install, engine.Upgrade: (*change).install,
	engine.Revert: (*change).revert, engine.Remove: (*change).remove, engine.Drop: (*change).drop,
	engine.Enable: (*change).setEnabled, engine.Disable: (*change).setEnabled,
	engine.Hold: (*change).setHold, engine.Unhold: (*change).setHold,
	engine.Start: (*change).control, engine.Stop: (*change).control, engine.Restart: (*change).control,
	engine.Save: (*change).save, engine.Restore: (*change).restoreSnapshot, engine.Forget: (*change).forget,
}

// changesRecord is false for an Op that lasts only until the next start, or that leaves the snap alone.
func changesRecord(op engine.Op) bool {
	return op.Kind != engine.Save && op.Kind != engine.Forget && (!op.Briefly || op.Kind != engine.Start && op.Kind != engine.Stop)
}

// appliesTo reports whether there is anything of the snap for op to work on.
func appliesTo(op engine.Op, s *snap) bool {
	return s.installed() || op.Kind == engine.Install || op.Kind == engine.Restore || op.Kind == engine.Forget ||
		op.Kind == engine.Remove && op.Purge && s.LeftData != ""
}

// Apply carries op out, or else leaves the snap as it was.
func (e *Engine) Apply(ctx context.Context, op engine.Op, report func(engine.Progress)) error {
	action := actions[op.Kind]
	switch {
	case action == nil:
		return fmt.Errorf("cannot %s without snapd: %w", op.Kind, engine.ErrUnsupported)
	case (op.Kind == engine.Install || op.Kind == engine.Upgrade) && op.File == "":
		return fmt.Errorf("cannot fetch from the store without snapd: %w", engine.ErrUnsupported)
	case len(op.Components) > 0:
		return fmt.Errorf("cannot install components without snapd: %w", engine.ErrUnsupported)
	case op.Kind == engine.Install && !snapfile.ValidName(op.Snap) && snapfile.ValidInstanceName(op.Snap):
		return fmt.Errorf("cannot install a snap a second time, as %s, without snapd: %w", op.Snap, engine.ErrUnsupported)
	case !snapfile.ValidName(op.Snap):
		return notInstalled(op.Snap)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(e.life, cancel)()
	// A cancellation does not cut this wait short: the Op may turn out to be done.
	release, err := e.acquire(e.life, op.Snap)
	if err != nil {
		return err
	}
	defer release()

	old, err := e.loadSettled(ctx, op.Snap)
	switch {
	case err != nil:
		return err
	case op.Resumed && (op.ID != "" && old.LastOp == op.ID || op.Kind == engine.Remove && !appliesTo(op, old)):
		return nil
	case !appliesTo(op, old):
		return notInstalled(op.Snap)
	}
	next := *old
	next.LastOp, next.Wanted = op.ID, map[string]bool{}
	maps.Copy(next.Wanted, old.Wanted)
	next.Dropped = slices.DeleteFunc(slices.Clone(old.Dropped), func(r revision) bool { return !exists(old.path(dataDir, r.Name)) })
	c := &change{Engine: e, op: op, old: old, next: &next, report: report}
	if err = c.step(ctx, 0, "Preparing"); err == nil {
		err = action(c, ctx)
	}
	if err == nil && changesRecord(op) {
		err = c.commit(ctx)
	}
	if err != nil {
		return c.undo(ctx, err)
	}
	return nil
}

// loadSettled first finishes a Restore that failed after its commit: no Op may see half of its data.
func (e *Engine) loadSettled(ctx context.Context, name string) (*snap, error) {
	s, err := e.load(name)
	if err != nil || !s.Swapping {
		return s, err
	}
	if err := e.settleData(s); err != nil {
		return nil, err
	}
	s.Swapping = false
	if err := e.activate(ctx, s, true); err != nil {
		e.log.Error("cannot bring a snap back", "snap", name, "error", err)
	}
	return s, nil
}

// step announces what comes next, unless the Op has to end here.
func (c *change) step(ctx context.Context, percent int, message string) error {
	c.progress(percent, message)
	return cmp.Or(c.checkpoint(message), context.Cause(ctx))
}

func (c *change) progress(percent int, message string) {
	if c.report != nil {
		c.report(engine.Progress{Percent: percent, Download: 100, Message: message})
	}
}

func (c *change) commit(ctx context.Context) error {
	if err := c.step(ctx, 95, "Saving"); err != nil {
		return err
	}
	if err := c.next.save(); err != nil {
		return err
	}
	c.publish(c.next)
	if c.next.Swapping {
		return c.swapIn()
	}
	if err := cmp.Or(c.checkpoint("saved"), c.collect(c.life, c.next)); err != nil {
		c.log.Warn("cannot delete what a snap no longer needs", "snap", c.op.Snap, "error", err)
	}
	return nil
}

func (c *change) undo(ctx context.Context, cause error) error {
	// The disk decides, since a write that reported failure may have happened.
	stored, err := c.load(c.op.Snap)
	if err != nil {
		return errors.Join(cause, err)
	}
	c.publish(stored)
	work, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	hurry := func() { time.AfterFunc(undoOnStop, stop) }
	defer context.AfterFunc(c.life, hurry)()
	if ctx.Err() != nil {
		if cause = context.Cause(ctx); !errors.Is(cause, engine.ErrCancelled) {
			hurry()
		}
	}
	switch {
	case c.disturbed && c.stopped != nil:
		if err = c.settleData(stored); err == nil {
			err = errors.Join(c.collect(work, stored), c.startAsBefore(work, stored))
		}
	case c.disturbed:
		err = c.restore(work, stored, false)
	default:
		err = c.collect(work, stored)
	}
	if err != nil {
		return fmt.Errorf("%w; and while going back: %w", cause, err)
	}
	return cause
}

// halt stops all services, and keeps them from starting at boot.
func (c *change) halt(ctx context.Context) error {
	if err := c.step(ctx, 70, "Stopping services"); err != nil {
		return err
	}
	c.disturbed = true
	return c.runner.define(ctx, c.op.Snap, nil)
}

// launch makes the next record's revision the one that runs.
func (c *change) launch(ctx context.Context) error {
	if err := c.step(ctx, 85, "Starting services"); err != nil {
		return err
	}
	c.disturbed = true
	return c.activate(ctx, c.next, false)
}

func (c *change) needEnabled() error {
	if c.old.Disabled {
		return fmt.Errorf("%s is disabled: enable it first", c.op.Snap)
	}
	return nil
}

func (c *change) revert(ctx context.Context) (err error) {
	target := c.old.position(c.op.Revision)
	if c.op.Revision == "" {
		target = c.old.position(c.old.Current) - 1
	}
	switch {
	case target < 0:
		return fmt.Errorf("%w: %s has no such revision to go back to", engine.ErrNotFound, c.op.Snap)
	case c.op.Revision == c.old.Current:
		return fmt.Errorf("%s is already at revision %s", c.op.Snap, c.op.Revision)
	}
	c.next.Current = c.old.Revisions[target].Name
	if c.next.info, _, err = snapfile.ReadDir(c.next.path(c.next.Current)); err != nil {
		return err
	}
	if err := cmp.Or(c.needEnabled(), c.checkConsent()); err != nil {
		return err
	}
	if err := c.halt(ctx); err != nil {
		return err
	}
	c.next.stamp()
	return c.launch(ctx)
}

func (c *change) remove(ctx context.Context) error {
	left := record{LastOp: c.op.ID, Numbered: c.old.Numbered}
	if !c.op.Purge {
		left.LeftData, left.LeftVersion = c.old.Current, c.old.Revisions[c.old.position(c.old.Current)].Version
		left.Dropped = slices.Concat(c.next.Dropped, c.old.later())
	}
	c.next.record = left
	return c.halt(ctx)
}

// drop leaves the deleting to collect, which takes whatever the record does not name.
func (c *change) drop(context.Context) error {
	position := c.old.position(c.op.Revision)
	if position < 0 || c.op.Revision == c.old.Current {
		return fmt.Errorf("%w: %s has no old revision %.20q", engine.ErrNotFound, c.op.Snap, c.op.Revision)
	}
	c.next.Revisions = slices.Delete(slices.Clone(c.old.Revisions), position, position+1)
	return nil
}

func (c *change) setEnabled(ctx context.Context) error {
	if c.next.Disabled = c.op.Kind == engine.Disable; c.next.Disabled {
		return c.halt(ctx)
	}
	return c.launch(ctx)
}

func (c *change) setHold(context.Context) error {
	if c.next.HeldUntil = (time.Time{}); c.op.Kind == engine.Hold {
		c.next.HeldUntil = cmp.Or(c.op.Until.UTC(), engine.Forever)
	}
	return nil
}
