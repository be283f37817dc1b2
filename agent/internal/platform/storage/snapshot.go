package storage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
)

// openDBs lets a snapshot pause every database of a state directory, whichever service opened it.
var (
	openDBs sync.Map
	pausing sync.Mutex
)

// Store is some files, and how their owner takes a snapshot of them.
type Store struct {
	Files    Files
	Snapshot func(*Snapshot) error
}

// TakeSnapshot fills the folder target with the stores as they are at one moment: no database under stateDir
// commits meanwhile. Services add a file before the record that names it and remove it after, so all that the
// records name is on disk. Whoever reads the folder follows its symbolic links, and then calls release, which
// removes it. That is due after an error too.
func TakeSnapshot(stateDir, target string, stores []Store) (release func(), err error) {
	snapshot := &Snapshot{from: stateDir, to: target}
	var limit syscall.Rlimit
	if syscall.Getrlimit(syscall.RLIMIT_NOFILE, &limit) == nil {
		snapshot.mayHold = limit.Cur / 2
	}
	release = sync.OnceFunc(func() {
		_ = os.RemoveAll(target)
		for _, undo := range snapshot.onRelease {
			undo()
		}
	})
	if err := errors.Join(os.RemoveAll(target), os.MkdirAll(target, 0o700)); err != nil {
		return release, err
	}
	pausing.Lock()
	defer pausing.Unlock()
	for open := range openDBs.Range {
		if db := open.(*DB); strings.HasPrefix(db.path, stateDir+string(filepath.Separator)) {
			db.writing.Lock()
			defer db.writing.Unlock()
			snapshot.databases = append(snapshot.databases, db.path)
		}
	}
	for _, store := range stores {
		snapshot.own = store.Files
		if err := store.Snapshot(snapshot); err != nil {
			return release, err
		}
	}
	return release, nil
}

// Snapshot takes in one owner's files, by their names in the state directory. A name can be a folder, and need not
// exist. Symbolic links are followed. Temporary files are left out, and so is a file that the snapshot has already.
type Snapshot struct {
	from, to  string
	own       Files
	databases []string
	// mayHold is how many more files can be kept open.
	mayHold   uint64
	onRelease []func()
}

// OnRelease has undo called once the snapshot has been read, or given up.
func (s *Snapshot) OnRelease(undo func()) { s.onRelease = append(s.onRelease, undo) }

// Copy adds files that change in place, such as a database.
func (s *Snapshot) Copy(name string) error {
	return s.add(name, nil, func(file Entry, target string) error { return copyFile(file.Real, target) })
}

// Link adds files that are only ever replaced whole or added to. That is quick, and takes no room.
func (s *Snapshot) Link(name string) error { return s.LinkExcept(name, nil) }

// LinkExcept is Link without the files for whose full path skip is true.
func (s *Snapshot) LinkExcept(name string, skip func(path string) bool) error {
	return s.add(name, skip, func(file Entry, target string) error {
		if slices.Contains(s.databases, filepath.Join(s.from, file.Name)) {
			return fmt.Errorf("internal error: %s is a database, which its service has to copy into a snapshot", file.Name)
		}
		switch {
		case os.Link(file.Real, target) == nil:
			return nil
		case s.mayHold > 0:
			return s.hold(file.Real, target)
		}
		return copyFile(file.Real, target)
	})
}

// hold stands in for a hard link to a file on another disk, whose copy might not fit on this one.
func (s *Snapshot) hold(source, target string) error {
	file, err := os.Open(source)
	if err != nil {
		return err
	}
	s.mayHold--
	s.OnRelease(func() { _ = file.Close() })
	return os.Symlink(fmt.Sprintf("/proc/self/fd/%d", file.Fd()), target)
}

// Database is Copy for the database, and then Link for all else in its folder.
func (s *Snapshot) Database(name string) error {
	if err := s.Copy(name); err != nil {
		return err
	}
	return s.Link(filepath.Dir(name))
}

func (s *Snapshot) add(top string, skip func(path string) bool, take func(file Entry, target string) error) error {
	if !fs.ValidPath(top) || !Within(top, s.own.Paths) {
		return fmt.Errorf("internal error: a service asked for a snapshot of %s, which is not among its files", top)
	}
	return Walk(s.from, top, s.own.Local, func(entry Entry) error {
		target := filepath.Join(s.to, entry.Name)
		switch {
		case entry.Info.IsDir():
			return os.MkdirAll(target, 0o700)
		case !entry.Info.Mode().IsRegular() || exists(target) || skip != nil && skip(filepath.Join(s.from, entry.Name)):
			return nil
		case entry.Name == top:
			if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
				return err
			}
		}
		return take(entry, target)
	})
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func copyFile(source, target string) error {
	in, err := os.Open(source)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}
