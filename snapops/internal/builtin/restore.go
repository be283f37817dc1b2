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
	"strings"

	"webdm/snapops/atomicfile"
)

// restore makes files and services match a record, whatever state they are in.
// With skipOneshots, services that run once are taken to have run.
func (e *Engine) restore(ctx context.Context, s *snap, skipOneshots bool) error {
	services, err := s.services()
	if err != nil {
		return err
	}
	// In this order, nothing runs from files that are deleted, and a full disk
	// has room again before the old services are written and started.
	if err := e.runner.prune(ctx, s.name, services); err != nil {
		return err
	}
	if err := e.settleData(s); err != nil {
		return err
	}
	collected := e.collect(ctx, s)
	return errors.Join(collected, e.activate(ctx, s, skipOneshots))
}

// activate goes on past a service that fails to start.
func (e *Engine) activate(ctx context.Context, s *snap, skipOneshots bool) error {
	services, err := s.services()
	if err != nil {
		return err
	}
	if s.installed() {
		if err := cmp.Or(s.link(), e.checkpoint("linked")); err != nil {
			return err
		}
	}
	if err := e.runner.define(ctx, s.name, services); err != nil {
		return err
	}
	for _, service := range services {
		if err := e.checkpoint("defined"); err != nil {
			return err
		}
		if !service.wanted {
			err = errors.Join(err, e.runner.stop(ctx, service))
		} else if !skipOneshots || service.daemon != oneshot {
			err = errors.Join(err, e.runner.start(ctx, service))
		}
	}
	return err
}

// link makes the data folders, and points both links named "current" at the current revision.
// It syncs each folder once, and none if all is in place.
func (s *snap) link() error {
	changed := false
	for _, dir := range []string{s.path(dataDir, s.Current), s.path(dataDir, commonDir)} {
		if _, err := os.Lstat(dir); err == nil {
			continue
		}
		if err := os.MkdirAll(dir, 0o755); err != nil {
			return err
		}
		changed = true
	}
	for _, link := range []string{s.path(currentLink), s.path(dataDir, currentLink)} {
		moved, err := pointLink(link, s.Current)
		if err != nil {
			return err
		}
		changed = changed || moved
	}
	if !changed {
		return nil
	}
	return cmp.Or(atomicfile.SyncDir(s.path(dataDir)), atomicfile.SyncDir(s.dir))
}

// pointLink leaves the sync of the link's folder to the caller.
func pointLink(link, target string) (moved bool, err error) {
	if existing, _ := os.Readlink(link); existing == target {
		return false, nil
	}
	temp := filepath.Join(filepath.Dir(link), ".tmp-"+filepath.Base(link))
	_ = os.Remove(temp)
	if err := os.Symlink(target, temp); err != nil {
		return false, err
	}
	return true, os.Rename(temp, link)
}

// collect deletes the revisions and the data that a record does not name, and
// shelves the data of those that it dropped.
func (e *Engine) collect(ctx context.Context, s *snap) error {
	if !s.installed() && s.LeftData == "" {
		// Files without a record are collected too, so the order does not matter.
		return removeTree(s.dir)
	}
	var unshelved error
	for _, dropped := range s.Dropped {
		if err := e.shelve(ctx, s, dropped); err != nil {
			unshelved = fmt.Errorf("cannot keep the data of %s %s as a snapshot: %w", s.name, dropped.Version, err)
		} else if err := e.discardData(s, dropped); err != nil {
			return err
		}
	}
	for _, dir := range []string{s.dir, s.path(dataDir)} {
		listing, err := os.ReadDir(dir)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		for _, name := range slices.DeleteFunc(namesOf(listing), func(name string) bool { return s.keeps(dir, name) }) {
			if err := cmp.Or(removeTree(filepath.Join(dir, name)), e.checkpoint("collecting")); err != nil {
				return err
			}
		}
	}
	return unshelved
}

// discardData renames first, so that what a crash leaves is not taken for data to shelve.
func (e *Engine) discardData(s *snap, dropped revision) error {
	data := s.path(dataDir, dropped.Name)
	if !exists(data) {
		return nil
	}
	return cmp.Or(os.Rename(data, s.path(dataDir, ".tmp-"+dropped.Name)), atomicfile.SyncDir(s.path(dataDir)), e.checkpoint("collecting"))
}

func (s *snap) keeps(dir, name string) bool {
	switch {
	case name == currentLink:
		return s.installed()
	case revisionPattern().MatchString(name):
		return s.position(name) >= 0 || dir != s.dir &&
			(name == s.LeftData || slices.ContainsFunc(s.Dropped, func(r revision) bool { return r.Name == name }))
	}
	return !strings.HasPrefix(name, ".tmp-")
}

func namesOf(listing []fs.DirEntry) (names []string) {
	for _, item := range listing {
		names = append(names, item.Name())
	}
	return names
}
