package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// keptRevisions counts the current one too.
const keptRevisions = 3

// install serves upgrades too. Nothing is stopped until the new revision is whole on disk.
func (c *change) install(ctx context.Context) error {
	if err := c.unpack(ctx); err != nil {
		return err
	}
	for _, app := range c.next.info.Services() {
		if _, known := c.next.Wanted[app.Name]; !known {
			c.next.Wanted[app.Name] = app.InstallMode != "disable"
		}
	}
	if err := c.checkServices(); err != nil {
		return c.blame(err)
	}
	if hooks := c.next.info.Hooks; len(hooks) > 0 {
		c.log.Warn("the builtin engine runs no hooks", "snap", c.op.Snap, "hooks", hooks)
	}
	if err := c.halt(ctx); err != nil {
		return err
	}
	if from := cmp.Or(c.old.Current, c.old.LeftData); from != "" {
		if err := c.step(ctx, 75, "Copying data"); err != nil {
			return err
		}
		if err := copyTree(ctx, c.old.path(dataDir, from), c.next.path(dataDir, c.next.Current), c.checkpoint); err != nil {
			return fmt.Errorf("cannot copy the data of %s: %w", c.op.Snap, err)
		}
	}
	c.next.stamp()
	err := c.launch(ctx)
	if _, isStart := errors.AsType[startError](err); isStart {
		return c.blame(err)
	}
	return err
}

// minFreeBytes is the room below which a service may well fail for the lack of it.
const minFreeBytes = 1 << 20

// blame marks err as the new revision's own fault, unless the machine may have caused it.
func (c *change) blame(err error) error {
	var disk unix.Statfs_t
	if unix.Statfs(c.next.dir, &disk) != nil || disk.Blocks > 0 && disk.Bavail*uint64(disk.Bsize) < minFreeBytes {
		return err
	}
	for _, cause := range []error{
		errForeignUnit, unix.ENOSPC, unix.EDQUOT, unix.EIO, unix.EROFS, unix.ENOMEM, unix.EAGAIN, unix.EMFILE, unix.ENFILE,
	} {
		if errors.Is(err, cause) {
			return err
		}
	}
	return engine.Mark(err, engine.ErrDoesNotStart)
}

// stamp notes that the current revision takes over now.
func (s *snap) stamp() {
	// Files are stamped by a coarse clock, and the copy of its data must not look like its own writing.
	time.Sleep(15 * time.Millisecond)
	s.Revisions = slices.Clone(s.Revisions)
	s.Revisions[s.position(s.Current)].InstalledAt = time.Now().UTC()
}

func (c *change) unpack(ctx context.Context) error {
	image, err := snapfile.Open(c.op.File)
	if err != nil {
		return err
	}
	defer image.Close()
	if c.next.info, err = image.Info(); err != nil {
		return err
	}
	stat, err := os.Stat(c.op.File)
	if err := cmp.Or(err, c.checkImage(), c.needEnabled(), c.checkConsent()); err != nil {
		return err
	}
	// Leftovers of a failed attempt have the name that the new revision gets.
	if err := cmp.Or(c.collect(ctx, c.old), atomicfile.PrepareDir(c.next.dir, 0o700)); err != nil {
		return err
	}
	c.next.addRevision(revision{Version: c.next.info.Version, Size: stat.Size()})

	const share = 65
	shown := -1
	ctx, interrupt := context.WithCancelCause(ctx)
	defer interrupt(nil)
	err = image.Unpack(ctx, c.next.path(c.next.Current), func(done, total int64) {
		if percent := int(done * share / max(total, 1)); percent != shown {
			shown = percent
			if err := c.step(ctx, percent, "Unpacking"); err != nil {
				interrupt(err)
			}
		}
	})
	if err := cmp.Or(err, context.Cause(ctx)); err != nil {
		return fmt.Errorf("cannot unpack %s: %w", c.op.Snap, err)
	}
	return atomicfile.SyncDir(c.next.dir)
}

// addRevision drops those that were reverted from, and the oldest.
func (s *snap) addRevision(added revision) {
	s.Numbered++
	added.Name = fmt.Sprint("x", s.Numbered)
	end := s.position(s.Current) + 1
	s.Dropped = slices.Concat(s.Dropped, s.later())
	s.Revisions = append(slices.Clone(s.Revisions[max(0, end-keptRevisions+1):end]), added)
	s.Current, s.LeftData, s.LeftVersion = added.Name, "", ""
}

func (c *change) checkImage() error {
	switch info := c.next.info; {
	case info.Name != c.op.Snap:
		return fmt.Errorf("the file holds the snap %s, not %s", info.Name, c.op.Snap)
	case info.Type != "app":
		return fmt.Errorf("cannot install a snap of type %s without snapd: %w", info.Type, engine.ErrUnsupported)
	default:
		return info.CheckArch()
	}
}

func (c *change) checkConsent() error {
	if c.next.info.Confinement == "classic" && !c.op.Classic && c.old.info.Confinement != "classic" {
		return fmt.Errorf("%s needs classic confinement, which has to be allowed", c.op.Snap)
	}
	return nil
}

func (c *change) checkServices() error {
	services, err := c.next.services()
	for _, s := range services {
		err = cmp.Or(err, c.runner.check(s))
		if stat, statErr := os.Stat(s.command[0]); errors.Is(statErr, unix.EIO) {
			return statErr
		} else if statErr != nil || !stat.Mode().IsRegular() || stat.Mode()&0o100 == 0 {
			err = cmp.Or(err, fmt.Errorf("the service %s cannot run: the snap has no program %.200q", s.name, s.command[0][len(s.snapDir)+1:]))
		}
	}
	return err
}
