// Package catalog keeps a folder of .snap, .comp and .assert files, and knows
// which of them can be installed.
//
// Trust follows from where a file is. The owner vouches for what is in the
// folder itself. Uploads that nobody vouched for go to its subfolder "signed",
// so no deletion, replacement or crash can make one of them trusted.
package catalog

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/snapfile"
)

const (
	signedDir = "signed"
	maxFiles  = 2000
)

// Errors that callers tell apart with errors.Is, beside those of snapfile.
var (
	ErrNotFound = errors.New("no such file in the catalogue")
	// ErrInvalid covers a bad file name, bad assertions and an empty upload.
	ErrInvalid  = errors.New("not accepted")
	ErrUnsigned = errors.New("not signed")
	ErrConflict = errors.New("the name is taken")
	ErrTooLarge = errors.New("too large")
)

// Entry is a snap that can be installed.
type Entry struct {
	// File is the name that Delete takes, which no other file has. Path is absolute.
	File, Path string
	Info       snapfile.Info
	Size       int64
	// IconHash is the SHA-256 of Icon in hex, or empty when there is none.
	IconHash string
	// Assertions are the paths of its .assert files, each after those that it relies on.
	Assertions []string
	// Trusted is set when the owner or an admin supplied the file. An engine
	// that checks no signatures may install only these.
	Trusted bool
	// Unsigned is set when an engine that checks signatures may go without:
	// the file is Trusted and has no assertions.
	Unsigned bool
	// Digest is that of snapfile.Digest.
	Digest string
	// Revision and SnapID are what its assertions claim, and zero without any.
	Revision int
	SnapID   string
	// Arrived is when these bytes came into the catalogue. It is later for a
	// file that came later, whatever happened to the clock.
	Arrived time.Time
	// Components are to be installed with it, and Assertions covers them.
	// MissingComponents names those that are signed for it but have no file.
	Components        []Component
	MissingComponents []string
}

// Component is a .comp file that belongs to an Entry.
type Component struct {
	Name, File, Path string
	Size             int64
}

// Icon reads the snap's icon, which is nil when there is none.
func (e Entry) Icon() ([]byte, error) {
	image, err := snapfile.Open(e.Path)
	if err != nil {
		return nil, err
	}
	defer image.Close()
	return image.Icon()
}

// Problem is a file that cannot be used. Err says why, without the file's name.
type Problem struct {
	File string
	Size int64
	Err  error
}

// Catalog is an open folder. It is safe for concurrent use.
type Catalog struct {
	dir      string
	onChange func()
	view     atomic.Pointer[view]

	ctx     context.Context
	stop    context.CancelFunc
	stopped chan struct{}

	// mu orders scans and changes. Readers use view, and never wait for it.
	mu      sync.Mutex
	files   []*file
	digests digestCache
}

// Open reads dir, creating it if need be, and follows it until Close. After each
// later change it calls onChange, if not nil, from any goroutine.
func Open(dir string, onChange func()) (*Catalog, error) {
	dir, err := filepath.Abs(dir)
	if err == nil {
		err = atomicfile.PrepareDir(dir, 0o700)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot open the catalogue: %w", err)
	}
	c := &Catalog{dir: dir, onChange: onChange, stopped: make(chan struct{}), digests: loadDigests(dir)}
	c.ctx, c.stop = context.WithCancel(context.Background())
	watcher := newWatcher(dir)
	watcher.attach()
	c.view.Store(&view{})
	c.scan()
	go c.follow(watcher)
	return c, nil
}

// Close stops following the folder.
func (c *Catalog) Close() error {
	c.stop()
	<-c.stopped
	return nil
}

// Entries lists the snaps by name, and those of one name newest first: see Compare.
func (c *Catalog) Entries() []Entry { return slices.Clone(c.view.Load().entries) }

// Problems lists the files that cannot be used, by name.
func (c *Catalog) Problems() []Problem { return slices.Clone(c.view.Load().problems) }

// Delete removes a file by its name and, with a snap or a component, the
// assertions that only it needs.
func (c *Catalog) Delete(name string) error {
	return c.change(func() error {
		var doomed, orphans, needed []string
		for _, f := range c.files {
			if f.label == name {
				doomed = append(doomed, f.path)
			}
		}
		if len(doomed) == 0 {
			return fmt.Errorf("cannot delete %.100q: %w", name, ErrNotFound)
		}
		signatures := indexAssertions(c.files)
		for _, f := range c.files {
			for _, assertions := range signatures.chain(append(signatures.pairsOf(f), f.subject())...) {
				if f.label == name {
					orphans = append(orphans, assertions.path)
				} else {
					needed = append(needed, assertions.path)
				}
			}
		}
		// The snap goes first, so that it is never seen without its assertions.
		for _, path := range append(doomed, slices.DeleteFunc(orphans, func(path string) bool { return slices.Contains(needed, path) })...) {
			if err := remove(path); err != nil {
				return fmt.Errorf("cannot delete %s: %w", name, err)
			}
		}
		return nil
	})
}

func remove(path string) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(path))
}

// change runs work, if any, on a current list of files, and publishes the outcome.
func (c *Catalog) change(work func() error) (err error) {
	c.mu.Lock()
	changed := c.scan()
	if work != nil {
		err = work()
		changed = c.scan() || changed
	}
	c.mu.Unlock()
	if changed && c.onChange != nil {
		c.onChange()
	}
	return err
}
