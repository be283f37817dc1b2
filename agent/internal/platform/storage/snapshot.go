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

	"webdm/snapops/atomicfile"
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
// records name is on disk.
func TakeSnapshot(stateDir, target string, stores []Store) error {
	pausing.Lock()
	defer pausing.Unlock()
	var paused []string
	for open := range openDBs.Range {
		if db := open.(*DB); strings.HasPrefix(db.path, stateDir+string(filepath.Separator)) {
			db.writing.Lock()
			defer db.writing.Unlock()
			paused = append(paused, db.path)
		}
	}
	if err := os.MkdirAll(target, 0o700); err != nil {
		return err
	}
	for _, store := range stores {
		if err := store.Snapshot(&Snapshot{from: stateDir, to: target, own: store.Files, databases: paused}); err != nil {
			return err
		}
	}
	return nil
}

// Snapshot takes in one owner's files, by their names in the state directory. A name can be a folder, and need not
// exist. Temporary files and symbolic links are left out, and so is a file that the snapshot has already.
type Snapshot struct {
	from, to  string
	own       Files
	databases []string
}

// Copy adds files that change in place, such as a database.
func (s *Snapshot) Copy(name string) error { return s.add(name, nil, copyFile) }

// Link adds files that are only ever replaced whole. That is quick, and takes no room.
func (s *Snapshot) Link(name string) error { return s.LinkExcept(name, nil) }

// LinkExcept is Link without the files for whose full path skip is true.
func (s *Snapshot) LinkExcept(name string, skip func(path string) bool) error {
	return s.add(name, skip, func(source, target string) error {
		if slices.Contains(s.databases, source) {
			return fmt.Errorf("internal error: %s is a database, which its service has to copy into a snapshot", source)
		}
		if os.Link(source, target) != nil {
			return copyFile(source, target)
		}
		return nil
	})
}

// Database is Copy for the database, and then Link for all else in its folder.
func (s *Snapshot) Database(name string) error {
	if err := s.Copy(name); err != nil {
		return err
	}
	return s.Link(filepath.Dir(name))
}

func (s *Snapshot) add(top string, skip func(path string) bool, take func(source, target string) error) error {
	if !fs.ValidPath(top) || !Within(top, s.own.Paths) {
		return fmt.Errorf("internal error: a service asked for a snapshot of %s, which is not among its files", top)
	}
	return filepath.WalkDir(filepath.Join(s.from, top), func(source string, entry fs.DirEntry, err error) error {
		name, _ := filepath.Rel(s.from, source)
		target := filepath.Join(s.to, name)
		switch {
		case err != nil:
		case Within(name, s.own.Local):
			if entry.IsDir() {
				return fs.SkipDir
			}
		case entry.IsDir():
			err = os.MkdirAll(target, 0o700)
		case atomicfile.IsTemporary(entry.Name()) || !entry.Type().IsRegular() || exists(target) || skip != nil && skip(source):
		default:
			if name == top {
				err = os.MkdirAll(filepath.Dir(target), 0o700)
			}
			if err == nil {
				err = take(source, target)
			}
		}
		if errors.Is(err, os.ErrNotExist) {
			return nil // What was removed meanwhile is named by no record.
		}
		return err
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
