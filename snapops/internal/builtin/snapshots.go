package builtin

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"webdm/internal/order"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// The shelf's names. No snap can be called like its folder.
const (
	shelfDir    = ".snapshots"
	counterFile = "last-id"
	labelFile   = "snapshot.json"
)

// A shelf keeps the snapshots of all snaps, each in a folder named by its ID.
// One exists for as long as that holds dataDir, which comes last and goes first.
type shelf struct {
	dir string
	// numbering guards counterFile.
	numbering sync.Mutex
}

// A label says what a snapshot holds. It is a stored format.
type label struct {
	Format   int       `json:"format"`
	Snap     string    `json:"snap"`
	Version  string    `json:"version"`
	Revision string    `json:"revision"`
	Time     time.Time `json:"time"`
	Size     int64     `json:"size"`
	// Op is the ID of the Save that made it, if one did.
	Op string `json:"op,omitempty"`

	id uint64
}

func (s *shelf) path(id uint64, elements ...string) string {
	return filepath.Join(append([]string{s.dir, strconv.FormatUint(id, 10)}, elements...)...)
}

// ids has those of unfinished snapshots too, highest first.
func (s *shelf) ids() (ids []uint64, err error) {
	listing, err := os.ReadDir(s.dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, item := range listing {
		if id, err := strconv.ParseUint(item.Name(), 10, 64); err == nil {
			ids = append(ids, id)
		}
	}
	order.Sort(ids, func(a, b uint64) int { return cmp.Compare(b, a) })
	return ids, err
}

// list gives the snapshots of one snap, or of all, newest first. One whose label
// cannot be read is left out, and left alone.
func (s *shelf) list(snap string) (labels []label, err error) {
	ids, err := s.ids()
	for _, id := range ids {
		found := label{id: id}
		text, _ := os.ReadFile(s.path(id, labelFile))
		if json.Unmarshal(text, &found) == nil && found.Format == recordFormat && (snap == "" || found.Snap == snap) && exists(s.path(id, dataDir)) {
			labels = append(labels, found)
		}
	}
	return labels, err
}

func (s *shelf) find(snap string, id uint64) (label, error) {
	labels, err := s.list(snap)
	if i := slices.IndexFunc(labels, func(l label) bool { return l.id == id }); i >= 0 {
		return labels[i], nil
	}
	return label{}, cmp.Or(err, fmt.Errorf("%w: %s has no snapshot %d", engine.ErrNotFound, snap, id))
}

// begin makes the folder of a snapshot that does not exist yet.
func (s *shelf) begin(l label) (id uint64, err error) {
	if id, err = s.nextID(); err != nil {
		return 0, err
	}
	if err = atomicfile.PrepareDir(s.path(id), 0o700); err == nil {
		err = s.describe(id, l)
	}
	if err != nil {
		return 0, errors.Join(err, removeTree(s.path(id)))
	}
	return id, nil
}

func (s *shelf) describe(id uint64, l label) error {
	l.Format, l.Time = recordFormat, time.Now().UTC()
	text, err := json.MarshalIndent(l, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(s.path(id, labelFile), append(text, '\n'), 0o600)
}

func (s *shelf) nextID() (uint64, error) {
	s.numbering.Lock()
	defer s.numbering.Unlock()
	if err := atomicfile.PrepareDir(s.dir, 0o700); err != nil {
		return 0, err
	}
	counter := filepath.Join(s.dir, counterFile)
	text, err := os.ReadFile(counter)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return 0, err
	}
	last, _ := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64)
	ids, err := s.ids()
	if err != nil {
		return 0, err
	}
	id := slices.Max(append(ids, last)) + 1
	return id, atomicfile.Write(counter, fmt.Appendln(nil, id), 0o600)
}

// finish brings a snapshot into being, by moving its data in.
func (s *shelf) finish(id uint64, data string) error {
	if err := os.Rename(data, s.path(id, dataDir)); err != nil {
		return err
	}
	return errors.Join(atomicfile.SyncDir(s.path(id)), atomicfile.SyncDir(filepath.Dir(data)))
}

// unfinished is where a snapshot's data is while the snapshot does not exist.
func (s *shelf) unfinished(id uint64) string { return s.path(id, "unfinished") }

func (s *shelf) discard(id uint64, checkpoint func(string) error) error {
	if err := os.Rename(s.path(id, dataDir), s.unfinished(id)); err != nil {
		return err
	}
	return cmp.Or(atomicfile.SyncDir(s.path(id)), checkpoint("discarding"), removeTree(s.path(id)))
}

// sweep deletes what a crash left of snapshots that were being made or discarded.
func (s *shelf) sweep() error {
	ids, err := s.ids()
	for _, id := range ids {
		if _, absent := os.Lstat(s.path(id, dataDir)); errors.Is(absent, fs.ErrNotExist) {
			err = errors.Join(err, removeTree(s.path(id)))
		}
	}
	return err
}

// Snapshots lists the data that removals left in place, and then the copies, newest first.
func (e *Engine) Snapshots(_ context.Context, name string) (all []engine.Snapshot, err error) {
	listing, err := os.ReadDir(e.dir)
	if err != nil {
		return nil, err
	}
	for _, item := range listing {
		if name == "" || item.Name() == name {
			all = append(all, e.leftInPlace(item.Name())...)
		}
	}
	order.Sort(all, func(a, b engine.Snapshot) int { return b.Time.Compare(a.Time) })
	labels, err := e.shelf.list(name)
	for _, l := range labels {
		all = append(all, engine.Snapshot{ID: l.id, Time: l.Time, Snap: l.Snap, Version: l.Version, Revision: l.Revision, Size: l.Size})
	}
	return all, err
}

func (e *Engine) leftInPlace(name string) []engine.Snapshot {
	e.mu.Lock()
	known := e.snaps[name]
	e.mu.Unlock()
	if !snapfile.ValidName(name) || known != nil && known.installed() {
		return nil
	}
	s, err := e.load(name)
	if err != nil || s.installed() || s.LeftData == "" {
		return nil
	}
	// The size is only shown, so what cannot be read is left out of it.
	contents, _ := survey(s.path(dataDir, s.LeftData), s.path(dataDir, commonDir))
	left := engine.Snapshot{Snap: name, Version: s.LeftVersion, Revision: s.LeftData, Size: contents.size, InPlace: true}
	if stat, err := os.Stat(s.path(recordFile)); err == nil {
		left.Time = stat.ModTime().UTC()
	}
	return []engine.Snapshot{left}
}

// SavesOnRemove is true: the data stays where it is.
func (e *Engine) SavesOnRemove(context.Context) (bool, error) { return true, nil }

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
