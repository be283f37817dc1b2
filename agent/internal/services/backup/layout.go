package backup

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/agent/internal/platform/storage"
	"webdm/snapops/atomicfile"
)

// layout tells the paths beneath the state directory that a backup moves from those that stay on the device.
type layout struct{ local []string }

func layoutOf(claims []storage.Files) (l layout) {
	for _, files := range claims {
		l.local = append(l.local, files.Local...)
	}
	return l
}

// moves reports whether a path is part of the agent's own state.
func (l layout) moves(path string) bool {
	return !strings.HasPrefix(path, ".") && path != "control.sock" && path != "lost+found" && !storage.Within(path, l.local)
}

// mixed lists the folders that hold both kinds of path, each after its parent.
func (l layout) mixed() (dirs []string) {
	for _, path := range l.local {
		for dir := filepath.Dir(path); dir != "."; dir = filepath.Dir(dir) {
			dirs = append(dirs, dir)
		}
	}
	slices.Sort(dirs)
	return slices.Compact(dirs)
}

// parts lists the largest files and folders of dir that move whole.
func (l layout) parts(dir string) ([]string, error) {
	var found []string
	mixed := l.mixed()
	for _, parent := range append([]string{""}, mixed...) {
		entries, err := os.ReadDir(filepath.Join(dir, parent))
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if path := filepath.Join(parent, entry.Name()); l.moves(path) && !slices.Contains(mixed, path) {
				found = append(found, path)
			}
		}
	}
	return found, nil
}

func (s *Service) layout() layout {
	var claims []storage.Files
	for _, store := range s.needs.Stores() {
		claims = append(claims, store.Files)
	}
	return layoutOf(claims)
}

// snapshot has each service add its own files. What none of them claims is kept too, since a restore replaces it.
func (s *Service) snapshot(target string) (release func(), err error) {
	entries, err := os.ReadDir(s.env.StateDir)
	if err != nil {
		return func() {}, err
	}
	stores, layout := s.needs.Stores(), s.layout()
	var unclaimed []string
	for _, entry := range entries {
		claims := func(store storage.Store) bool { return slices.Contains(store.Files.Paths, entry.Name()) }
		if layout.moves(entry.Name()) && !slices.ContainsFunc(stores, claims) {
			unclaimed = append(unclaimed, entry.Name())
		}
	}
	rest := storage.Store{Files: storage.Files{Paths: unclaimed}, Snapshot: func(into *storage.Snapshot) (err error) {
		for _, name := range unclaimed {
			err = errors.Join(err, into.Link(name))
		}
		return err
	}}
	return storage.TakeSnapshot(s.env.StateDir, target, append(stores, rest))
}

func advance(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(to))
}

// Finish puts a backup that was received whole in place of the state, and reports whether there was one.
// It runs before any service is made, so it takes their claims. Cut short, it goes on at the next start.
func Finish(stateDir string, claims []storage.Files) (restored bool, err error) {
	l, clearing, moving := layoutOf(claims), filepath.Join(stateDir, clearingDir), filepath.Join(stateDir, movingDir)
	if _, err := os.Stat(clearing); err == nil {
		err := l.eachPart(stateDir, stateDir, func(part string) error { return os.RemoveAll(filepath.Join(stateDir, part)) })
		if err == nil {
			err = advance(clearing, moving)
		}
		if err != nil {
			return true, err
		}
	}
	if _, err := os.Stat(moving); errors.Is(err, os.ErrNotExist) {
		return false, nil
	}
	if err := l.eachPart(moving, stateDir, func(part string) error { return os.Rename(filepath.Join(moving, part), filepath.Join(stateDir, part)) }); err != nil {
		return true, err
	}
	return true, os.RemoveAll(moving)
}

// eachPart calls change for the parts of dir, and makes what it did to stateDir durable.
func (l layout) eachPart(dir, stateDir string, change func(part string) error) error {
	found, err := l.parts(dir)
	for _, mixed := range l.mixed() {
		err = errors.Join(err, os.MkdirAll(filepath.Join(stateDir, mixed), 0o755))
	}
	for i := 0; err == nil && i < len(found); i++ {
		err = change(found[i])
	}
	for _, mixed := range l.mixed() {
		err = errors.Join(err, atomicfile.SyncDir(filepath.Join(stateDir, mixed)))
	}
	return errors.Join(err, atomicfile.SyncDir(stateDir))
}
