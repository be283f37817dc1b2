package storage

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"path/filepath"

	"webdm/snapops/atomicfile"
)

// Blobs stores each body once, in a file named by its SHA-256 in hex.
//
// A blob is committed before the record that names it. The service keeps
// Commit and that record under the lock that also covers Remove and Sweep.
type Blobs struct {
	dir     string
	reserve Reserve
}

// OpenBlobs creates dir if need be, and clears what an interrupted write left.
func OpenBlobs(dir string, reserve Reserve) (*Blobs, error) {
	return &Blobs{dir: dir, reserve: reserve}, atomicfile.PrepareDir(dir, 0o700)
}

// Staged is a body on disk that has no name yet. The caller defers Discard.
type Staged struct {
	Hash string
	Size int64
	*atomicfile.File
	path string
}

// Stage streams body to disk and syncs it, so that Commit is quick.
func (b *Blobs) Stage(body io.Reader) (*Staged, error) {
	file, err := atomicfile.Create(b.dir, 0o600)
	if err != nil {
		return nil, err
	}
	digest := sha256.New()
	size, err := io.Copy(io.MultiWriter(b.reserve.Writer(file), digest), body)
	if err == nil {
		err = file.Sync()
	}
	if err != nil {
		file.Discard()
		return nil, err
	}
	hash := hex.EncodeToString(digest.Sum(nil))
	return &Staged{Hash: hash, Size: size, File: file, path: b.path(hash)}, nil
}

// Commit makes the blob durable under its hash.
func (s *Staged) Commit() error { return s.File.Commit(s.path) }

// Open opens a blob for reading.
func (b *Blobs) Open(hash string) (*os.File, error) { return os.Open(b.path(hash)) }

// Remove deletes a blob, if it is there. A reader that has it open is not disturbed.
func (b *Blobs) Remove(hash string) error {
	if err := os.Remove(b.path(hash)); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	return nil
}

// Sweep removes every committed blob that is not in use.
func (b *Blobs) Sweep(inUse func(hash string) bool) error {
	entries, err := os.ReadDir(b.dir)
	for _, entry := range entries {
		if hash := entry.Name(); len(hash) == 2*sha256.Size && !inUse(hash) {
			err = errors.Join(err, b.Remove(hash))
		}
	}
	return err
}

func (b *Blobs) path(hash string) string { return filepath.Join(b.dir, filepath.Base(hash)) }
