// Package pack stores the files of one pilet version end to end in one immutable file. However many they are,
// that takes one sync, which matters on an SD card. It touches only the folder of packs.
package pack

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"webdm/agent/internal/platform/storage"
	"webdm/snapops/atomicfile"
)

// leastToCompress is the size under which gzip's own header eats the gain.
const leastToCompress = 256

// File is where a file lies, and its gzipped form if it has one.
type File struct {
	Pack       string `json:"pack"`
	Offset     int64  `json:"offset"`
	Size       int64  `json:"size"`
	GzipOffset int64  `json:"gzip_offset,omitempty"`
	GzipSize   int64  `json:"gzip_size,omitempty"`
	SHA256     string `json:"sha256"`
	// Source is set for a mirrored file.
	Source Source `json:"source,omitzero"`
}

// Source is what it takes to ask an upstream whether a file has changed.
type Source struct {
	ETag     string `json:"etag,omitempty"`
	Modified string `json:"modified,omitempty"`
	// SHA256 is the upstream's own sum, where the stored file has links that were rewritten.
	SHA256 string `json:"sha256,omitempty"`
}

// Store is a folder of packs.
type Store struct {
	dir     string
	reserve storage.Reserve
	// compressing allows one compressor at a time, since each takes a megabyte.
	compressing sync.Mutex
}

// OpenStore creates dir if need be, and clears what an interrupted write left.
func OpenStore(dir string, reserve storage.Reserve) (*Store, error) {
	return &Store{dir: dir, reserve: reserve}, atomicfile.PrepareDir(dir, 0o700)
}

// Open opens a pack for reading.
func (s *Store) Open(name string) (*os.File, error) { return os.Open(filepath.Join(s.dir, name)) }

// Remove deletes a pack. One that stays goes with the next Sweep.
func (s *Store) Remove(name string) { _ = os.Remove(filepath.Join(s.dir, name)) }

// Sweep removes the packs that are not in use. No Writer may be open.
func (s *Store) Sweep(inUse func(name string) bool) error {
	entries, err := os.ReadDir(s.dir)
	for _, entry := range entries {
		if !inUse(entry.Name()) {
			s.Remove(entry.Name())
		}
	}
	return err
}

// Spool copies body to a temporary file, which the caller discards.
func (s *Store) Spool(body io.Reader) (*atomicfile.File, int64, error) {
	file, err := atomicfile.Create(s.dir, 0o600)
	if err != nil {
		return nil, 0, err
	}
	size, err := io.Copy(s.reserve.Writer(file), body)
	if err != nil {
		file.Discard()
		return nil, 0, err
	}
	return file, size, nil
}

// Parked is a body that waits for its turn to be added to a pack, which takes one file at a time.
type Parked struct {
	*io.SectionReader
	file *atomicfile.File
}

// Discard frees its room.
func (p *Parked) Discard() {
	if p != nil && p.file != nil {
		p.file.Discard()
	}
}

// Park reads body to its end, into memory if it is small. Unlike the Writer's other methods, it is for concurrent use.
func (w *Writer) Park(body io.Reader) (*Parked, error) {
	const inMemory = 64 << 10
	start, err := io.ReadAll(io.LimitReader(body, inMemory))
	if err != nil {
		return nil, err
	}
	if len(start) < inMemory {
		return &Parked{SectionReader: io.NewSectionReader(bytes.NewReader(start), 0, int64(len(start)))}, nil
	}
	file, size, err := w.store.Spool(io.MultiReader(bytes.NewReader(start), body))
	if err != nil {
		return nil, err
	}
	return &Parked{SectionReader: io.NewSectionReader(file, 0, size), file: file}, nil
}

// Writer makes one pack.
type Writer struct {
	Name string
	// Files is by path, and Size is their sum before compression.
	Files map[string]File
	Size  int64

	store *Store
	file  *atomicfile.File
	out   io.Writer
	end   int64
}

// Create starts a pack. The caller defers Discard.
func (s *Store) Create() (*Writer, error) {
	file, err := atomicfile.Create(s.dir, 0o600)
	if err != nil {
		return nil, err
	}
	return &Writer{Name: rand.Text(), Files: map[string]File{}, store: s, file: file, out: s.reserve.Writer(file)}, nil
}

// Add appends a file, in place of any with that path. After an error the Writer is fit only for Discard.
func (w *Writer) Add(path string, body io.Reader) error {
	digest := sha256.New()
	size, err := io.Copy(io.MultiWriter(w.out, digest), body)
	w.Size += size - w.Files[path].Size
	w.Files[path] = File{Pack: w.Name, Offset: w.end, Size: size, SHA256: hex.EncodeToString(digest.Sum(nil))}
	w.end += size
	return err
}

// Read reads back a file that was added.
func (w *Writer) Read(path string) *io.SectionReader {
	return io.NewSectionReader(w.file, w.Files[path].Offset, w.Files[path].Size)
}

// Digest stands for the paths and bytes of all the files, in whatever order they came.
func (w *Writer) Digest() string {
	digest := sha256.New()
	for _, path := range slices.Sorted(maps.Keys(w.Files)) {
		_, _ = fmt.Fprintf(digest, "%s %s\n", w.Files[path].SHA256, path)
	}
	return hex.EncodeToString(digest.Sum(nil))
}

// Commit adds the gzipped forms and makes the pack durable.
func (w *Writer) Commit() error {
	if err := w.compress(); err != nil {
		return err
	}
	return w.file.Commit(filepath.Join(w.store.dir, w.Name))
}

// Discard removes the pack, unless it was committed.
func (w *Writer) Discard() { w.file.Discard() }

func (w *Writer) compress() error {
	w.store.compressing.Lock()
	defer w.store.compressing.Unlock()
	buffer := bufio.NewWriterSize(w.out, 32<<10)
	compressor := gzip.NewWriter(buffer)
	for path, file := range w.Files {
		if file.Size < leastToCompress || !compresses(path) {
			continue
		}
		compressor.Reset(buffer)
		_, err := io.Copy(compressor, w.Read(path))
		if err := errors.Join(err, compressor.Close(), buffer.Flush()); err != nil {
			return err
		}
		end, err := w.file.Seek(0, io.SeekCurrent)
		if err != nil {
			return err
		}
		if size := end - w.end; size < file.Size-file.Size/10 {
			file.GzipOffset, file.GzipSize = w.end, size
			w.Files[path], w.end = file, end
		} else if _, err := w.file.Seek(w.end, io.SeekStart); err != nil {
			return err
		}
	}
	return w.file.Truncate(w.end)
}
