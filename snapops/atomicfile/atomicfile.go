// Package atomicfile writes files so that a power cut leaves the old content
// or the new, never a mix: temp file, sync, rename, sync the folder.
package atomicfile

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const tempPrefix = ".tmp-"

// File is a temporary file that gets its name on Commit.
type File struct {
	*os.File
	committed bool
}

// Create starts a file in dir, which must be on the file system of its final
// path. The caller defers Discard.
func Create(dir string, perm fs.FileMode) (*File, error) {
	temp, err := os.CreateTemp(dir, tempPrefix)
	if err != nil {
		return nil, err
	}
	file := &File{File: temp}
	if err := temp.Chmod(perm); err != nil {
		file.Discard()
		return nil, err
	}
	return file, nil
}

// Commit closes the file and makes it durable under path, replacing what was there.
func (f *File) Commit(path string) error {
	if err := errors.Join(f.Sync(), f.Close()); err != nil {
		return err
	}
	if err := os.Rename(f.Name(), path); err != nil {
		return err
	}
	f.committed = true
	return SyncDir(filepath.Dir(path))
}

// Discard removes the file, unless it was committed.
func (f *File) Discard() {
	if !f.committed {
		_ = f.Close()
		_ = os.Remove(f.Name())
	}
}

// Write replaces the file at path with data.
func Write(path string, data []byte, perm fs.FileMode) error {
	file, err := Create(filepath.Dir(path), perm)
	if err != nil {
		return err
	}
	defer file.Discard()
	if _, err := file.Write(data); err != nil {
		return err
	}
	return file.Commit(path)
}

// SyncDir makes the creations, renames and removals in dir durable.
func SyncDir(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// PrepareDir durably creates dir and its parents, and removes the temporary
// files that an interrupted run left in it. Call it before any write to dir.
func PrepareDir(dir string, perm fs.FileMode) error {
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return makeDir(dir, perm)
	}
	for _, entry := range entries {
		if IsTemporary(entry.Name()) {
			// A leftover is harmless, so a read-only disk is no reason to fail.
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
	return err
}

func makeDir(dir string, perm fs.FileMode) error {
	parent := filepath.Dir(filepath.Clean(dir))
	if _, err := os.Stat(parent); errors.Is(err, fs.ErrNotExist) {
		if err := makeDir(parent, perm); err != nil {
			return err
		}
	}
	if err := os.Mkdir(dir, perm); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	return SyncDir(parent)
}

// IsTemporary reports whether a file's name is that of one not yet committed.
func IsTemporary(name string) bool { return strings.HasPrefix(name, tempPrefix) }
