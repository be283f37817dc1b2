package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
)

// A Restore stages its copy inside each data folder, since that may be a link or
// a mount point. The copy is stagedDir until the old files are gone, and then
// clearedDir until its own have moved up.
const (
	stagedDir  = ".webdm-restore"
	clearedDir = ".webdm-restored"
)

// restoreSnapshot stages a snapshot's data, which the commit then swaps in. For a
// snap that is not installed, it becomes the data that the next Install takes up.
func (c *change) restoreSnapshot(ctx context.Context) error {
	saved, err := c.shelf.find(c.op.Snap, c.op.Snapshot)
	if err != nil {
		return err
	}
	if !revisionPattern().MatchString(saved.Revision) {
		return fmt.Errorf("the snapshot %d is damaged", saved.id)
	}
	if !c.next.installed() {
		number, _ := strconv.Atoi(saved.Revision[1:])
		c.next.LeftData, c.next.LeftVersion = cmp.Or(c.old.LeftData, saved.Revision), saved.Version
		c.next.Numbered = max(c.old.Numbered, number)
	}
	if err := c.noteStopped(ctx); err != nil {
		return err
	}
	if err := c.halt(ctx); err != nil {
		return err
	}
	if err := c.step(ctx, 75, "Copying data"); err != nil {
		return err
	}
	for i, dir := range c.next.dataDirs() {
		// The snapshot of a dropped revision has no common data, and leaves that alone.
		from := c.shelf.path(saved.id, []string{dataDir, commonDir}[i])
		if !exists(dir) {
			err = atomicfile.PrepareDir(dir, 0o755)
		}
		if err == nil {
			err = copyTree(ctx, from, filepath.Join(dir, stagedDir), c.checkpoint)
		}
		if err != nil {
			return fmt.Errorf("cannot restore the data of %s: %w", c.op.Snap, err)
		}
	}
	c.next.Swapping = true
	return nil
}

// swapIn comes after the commit, so it is too late to cancel. A service that
// does not start on the restored data shows in its state.
func (c *change) swapIn() error {
	if err := cmp.Or(c.checkpoint("saved"), c.settleData(c.next)); err != nil {
		return err
	}
	if err := c.startAsBefore(c.life, c.next); err != nil {
		c.log.Warn("a service does not start on restored data", "snap", c.op.Snap, "error", err)
	}
	return nil
}

// noteStopped remembers which services to leave stopped, however the Op ends.
func (c *change) noteStopped(ctx context.Context) error {
	c.stopped = map[string]bool{}
	for _, name := range c.old.serviceNames() {
		state, err := c.runner.state(ctx, c.op.Snap, name)
		if err != nil {
			return err
		}
		c.stopped[name] = state.State == engine.StateStopped
	}
	return nil
}

// startAsBefore starts the services that noteStopped did not find stopped.
func (c *change) startAsBefore(ctx context.Context, s *snap) error {
	services, err := s.services()
	if err == nil {
		err = c.runner.define(ctx, s.name, services)
	}
	if err != nil {
		return err
	}
	for _, service := range services {
		if !c.stopped[service.name] {
			err = errors.Join(err, c.runner.start(ctx, service))
		}
	}
	return err
}

// dataDirs gives the folder of the revision's data and the common one, if there is any data.
func (s *snap) dataDirs() []string {
	if revision := cmp.Or(s.Current, s.LeftData); revision != "" {
		return []string{s.path(dataDir, revision), s.path(dataDir, commonDir)}
	}
	return nil
}

// settleData finishes the swap that a record calls for, or else deletes what was staged for one.
func (e *Engine) settleData(s *snap) error {
	for _, dir := range s.dataDirs() {
		var err error
		if s.Swapping {
			err = e.swap(dir)
		} else if staged := filepath.Join(dir, stagedDir); exists(staged) {
			err = removeTree(staged)
		}
		if err != nil {
			return fmt.Errorf("cannot finish restoring the data of %s: %w", s.name, err)
		}
	}
	if !s.Swapping {
		return nil
	}
	settled := *s
	settled.Swapping = false
	return settled.save()
}

// swap can be run again from wherever it was cut off.
func (e *Engine) swap(dir string) error {
	staged, cleared := filepath.Join(dir, stagedDir), filepath.Join(dir, clearedDir)
	if exists(staged) {
		listing, err := os.ReadDir(dir)
		for _, name := range slices.DeleteFunc(namesOf(listing), func(name string) bool { return name == stagedDir }) {
			err = cmp.Or(err, removeTree(filepath.Join(dir, name)), e.checkpoint("clearing"))
		}
		if err := cmp.Or(err, atomicfile.SyncDir(dir)); err != nil {
			return err
		}
		if err := cmp.Or(os.Rename(staged, cleared), atomicfile.SyncDir(dir)); err != nil {
			return err
		}
	}
	if !exists(cleared) {
		return nil
	}
	listing, err := os.ReadDir(cleared)
	for _, name := range namesOf(listing) {
		err = cmp.Or(err, move(filepath.Join(cleared, name), filepath.Join(dir, name)), e.checkpoint("moving"))
	}
	if err != nil {
		return err
	}
	return cmp.Or(os.Remove(cleared), atomicfile.SyncDir(dir))
}

// move copes with a read-only folder, which only root may move as it is.
func move(from, to string) error {
	err := os.Rename(from, to)
	if stat, _ := os.Lstat(from); errors.Is(err, fs.ErrPermission) && stat != nil && stat.IsDir() {
		return cmp.Or(os.Chmod(from, 0o700), os.Rename(from, to), os.Chmod(to, stat.Mode()))
	}
	return err
}
