package upgrade

import (
	"archive/tar"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/tartree"
	"webdm/snapops/internal/view"
)

// extent is what a walk of some folders found.
type extent struct {
	bytes int64
	// entries counts what is in them, since an empty file can say much.
	entries int
	// changed is when anything in them was last written, renamed or deleted.
	changed time.Time
	// whole is unset if part of them could not be read.
	whole bool
}

func (e extent) empty() bool { return e.whole && e.entries == 0 }

// measure stops after limit entries, unless that is 0.
func measure(dirs []string, limit int) extent {
	found, entries := extent{whole: true}, 0
	for _, dir := range dirs {
		// With the slash, a folder that is a link to another disk is followed.
		_ = filepath.WalkDir(dir+"/", func(path string, entry fs.DirEntry, err error) error {
			var info fs.FileInfo
			if err == nil {
				info, err = entry.Info()
			}
			if entries++; err != nil || entries == limit {
				if found.whole = found.whole && errors.Is(err, fs.ErrNotExist); entries == limit {
					return fs.SkipAll
				}
				return nil
			}
			if path != dir+"/" {
				found.entries++
			}
			if info.Mode().IsRegular() {
				found.bytes += info.Size()
			}
			if changed := time.Unix(info.Sys().(*syscall.Stat_t).Ctim.Unix()); changed.After(found.changed) {
				found.changed = changed
			}
			return nil
		})
	}
	return found
}

// changedSince errs towards yes.
func changedSince(dirs []string, since time.Time) bool {
	// Files are stamped by a clock that lags by up to a tick.
	const tick = 10 * time.Millisecond
	found := measure(dirs, 0)
	return !found.whole || time.Now().Before(since) || found.changed.After(since.Add(-tick))
}

// Free gives the room on the disk that holds dir, or -1 if that cannot be told.
func Free(dir string) int64 {
	var disk syscall.Statfs_t
	if syscall.Statfs(dir, &disk) != nil {
		return -1
	}
	return int64(disk.Bavail * uint64(disk.Bsize))
}

// rescue keeps the data of revisions that were reverted outside webdm, which snapd is about
// to delete. snapd snapshots only the current revision, so they go into plain archives.
func (g *Guardian) rescue(j *jobs.Job) {
	snap := g.snap(j.Read().Package)
	reverts := slices.ContainsFunc(j.Read().Steps, func(op engine.Op) bool { return op.Kind == engine.Revert })
	if snap == nil || g.Engine.Abilities().KeepsDroppedData || !Savable(snap) || reverts {
		return
	}
	for _, later := range snap.Kept[snap.Position(snap.Revision)+1:] {
		dirs := dataOf(snap, later.Revision)
		data := measure(dirs, 0)
		if g.wasSaved(snap, later.Revision) || data.empty() {
			continue
		}
		path := filepath.Join(g.Dir, "rescued", fmt.Sprintf("%s_%s_job%s.tar", snap.Name, later.Revision, j.Read().ID))
		if err := archive(path, dirs); err != nil {
			j.Remark("what version %s wrote before it was reverted could not be kept: %v", later.Version, err)
		} else {
			j.Remark("what version %s wrote before it was reverted is in %s", later.Version, path)
		}
	}
}

// wasSaved takes a snapshot that the owner has since deleted as saved too.
func (g *Guardian) wasSaved(snap *view.Snap, revision string) bool {
	for _, label := range g.Choices.All()[snap.Name].Snapshots {
		if label.Left == revision {
			return true
		}
	}
	return false
}

// noteReturnTo is for a revision that may be in use again. The snapshot from when it was left then no longer has all that it wrote.
func (g *Guardian) noteReturnTo(snap *view.Snap) {
	if !g.wasSaved(snap, snap.Revision) {
		return
	}
	g.Choices.Amend(snap.Name, func(c *choices.Choice) {
		for id, label := range c.Snapshots {
			if label.Left == snap.Revision {
				label.Left = ""
				c.Snapshots[id] = label
			}
		}
	})
}

func archive(path string, dirs []string) error {
	if _, err := os.Stat(path); err == nil {
		return nil // The job is running again.
	}
	if err := atomicfile.PrepareDir(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	file, err := atomicfile.Create(filepath.Dir(path), 0o600)
	if err != nil {
		return err
	}
	defer file.Discard()
	out := tar.NewWriter(file)
	for _, dir := range dirs {
		if err := tartree.Walk(dir, strings.TrimPrefix(dir, "/"), tartree.To(out)); err != nil {
			return err
		}
	}
	if err := out.Close(); err != nil {
		return err
	}
	return file.Commit(path)
}
