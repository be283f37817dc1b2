package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
)

// fileClockTick covers the steps in which the kernel counts the times of files.
const fileClockTick = 20 * time.Millisecond

// save copies the data while the services run, and keeps the copy only if they wrote nothing.
func (c *change) save(ctx context.Context) error {
	earlier, err := c.shelf.list(c.op.Snap)
	if err != nil || c.op.Resumed && c.op.ID != "" && slices.ContainsFunc(earlier, func(l label) bool { return l.Op == c.op.ID }) {
		return err
	}
	if err := c.step(ctx, 10, "Copying data"); err != nil {
		return err
	}
	if err := c.copyToShelf(ctx); err != nil {
		return fmt.Errorf("cannot save the data of %s: %w", c.op.Snap, err)
	}
	return nil
}

func (c *change) copyToShelf(ctx context.Context) error {
	current := c.old.Revisions[c.old.position(c.old.Current)]
	data, common := c.old.path(dataDir, current.Name), c.old.path(dataDir, commonDir)
	before, err := survey(data, common)
	if errors.Is(err, fs.ErrNotExist) {
		return engine.ErrDataChanging
	}
	if err != nil {
		return err
	}
	// A second write within one tick leaves no trace, so that tick has to be over before the copy.
	time.Sleep(min(fileClockTick, time.Until(before.changed.Add(fileClockTick))))
	id, err := c.shelf.begin(label{Snap: c.op.Snap, Version: current.Version, Revision: current.Name, Size: before.size, Op: c.op.ID})
	if err != nil {
		return err
	}
	if err = c.copyOrMake(ctx, common, c.shelf.path(id, commonDir)); err == nil {
		err = c.copyOrMake(ctx, data, c.shelf.unfinished(id))
	}
	if after, failure := survey(data, common); errors.Is(failure, fs.ErrNotExist) || failure == nil && after.sum != before.sum {
		err = engine.ErrDataChanging
	} else {
		err = cmp.Or(err, failure)
	}
	if err = cmp.Or(context.Cause(ctx), err); err == nil {
		err = c.shelf.finish(id, c.shelf.unfinished(id))
	}
	if err != nil {
		return errors.Join(err, removeTree(c.shelf.path(id)))
	}
	_ = c.checkpoint("saved")
	return nil
}

// copyOrMake takes a folder that is not there for an empty one.
func (e *Engine) copyOrMake(ctx context.Context, from, to string) error {
	if err := copyTree(ctx, from, to, e.checkpoint); err != nil {
		return err
	}
	return os.MkdirAll(to, 0o755)
}

func (c *change) forget(context.Context) error {
	_, err := c.shelf.find(c.op.Snap, c.op.Snapshot)
	switch {
	case c.op.Resumed && errors.Is(err, engine.ErrNotFound):
		return nil
	case err != nil:
		return err
	}
	return c.shelf.discard(c.op.Snapshot, c.checkpoint)
}

// shelve turns the data of a dropped revision into a snapshot, unless there is
// none or a snapshot holds it already. That snapshot has no common data, which
// stays in use.
func (e *Engine) shelve(ctx context.Context, s *snap, dropped revision) error {
	data := s.path(dataDir, dropped.Name)
	if listing, err := os.ReadDir(data); errors.Is(err, fs.ErrNotExist) || err == nil && len(listing) == 0 {
		return nil
	}
	earlier, err := e.shelf.list(s.name)
	if err != nil || slices.ContainsFunc(earlier, func(l label) bool {
		return l.Revision == dropped.Name && sameTree(ctx, data, e.shelf.path(l.id, dataDir))
	}) {
		return err
	}
	contents, err := survey(data)
	if err != nil {
		return err
	}
	id, err := e.shelf.begin(label{Snap: s.name, Version: dropped.Version, Revision: dropped.Name, Size: contents.size})
	if err != nil {
		return err
	}
	if err = e.checkpoint("shelving"); err == nil {
		err = e.moveToShelf(ctx, data, id)
	}
	if !exists(e.shelf.path(id, dataDir)) {
		return errors.Join(err, removeTree(e.shelf.path(id)))
	}
	e.log.Info("the data of a dropped revision is now a snapshot", "snap", s.name, "version", dropped.Version, "snapshot", id)
	return err
}

// moveToShelf needs room on the disk only for data that the owner has moved to another.
func (e *Engine) moveToShelf(ctx context.Context, data string, id uint64) error {
	if stat, err := os.Lstat(data); err == nil && stat.IsDir() {
		if err := e.shelf.finish(id, data); exists(e.shelf.path(id, dataDir)) {
			return err
		}
	}
	if err := copyTree(ctx, data, e.shelf.unfinished(id), e.checkpoint); err != nil {
		return err
	}
	return e.shelf.finish(id, e.shelf.unfinished(id))
}
