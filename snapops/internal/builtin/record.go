package builtin

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"webdm/internal/lazy"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// The names in a snap's folder, beside its revisions, and in its data folder.
const (
	recordFile  = "state.json"
	dataDir     = "data"
	commonDir   = "common"
	currentLink = "current"
)

const recordFormat = 1

var (
	errNewerFormat  = errors.New("a newer webdm wrote it; upgrade webdm")
	revisionPattern = lazy.Regexp(`^x[0-9]+$`)
)

// record is the stored truth about one snap.
type record struct {
	Format int `json:"format"`
	// LastOp is the ID of the Op that wrote the record.
	LastOp string `json:"last_op,omitempty"`
	// Current is empty once the snap is removed. LeftData then names the revision whose data was kept.
	Current     string `json:"current,omitempty"`
	LeftData    string `json:"left_data,omitempty"`
	LeftVersion string `json:"left_version,omitempty"`
	// Dropped are revisions that are gone, whose data is to become snapshots.
	Dropped []revision `json:"dropped,omitempty"`
	// Swapping is set while a snapshot's data, whole on disk, takes the place of the snap's.
	Swapping bool `json:"swapping,omitempty"`
	// Revisions are oldest first. Numbered counts all that there ever were.
	Revisions []revision `json:"revisions,omitempty"`
	Numbered  int        `json:"numbered"`
	Disabled  bool       `json:"disabled,omitempty"`
	HeldUntil time.Time  `json:"held_until,omitzero"`
	// Wanted says of each service that was ever installed whether it should run.
	Wanted map[string]bool `json:"wanted,omitempty"`
}

type revision struct {
	Name        string    `json:"name"`
	Version     string    `json:"version"`
	Size        int64     `json:"size"`
	InstalledAt time.Time `json:"installed_at"`
}

// A snap is a record with the description of its current revision. Once
// published it never changes: an Op works on a copy.
type snap struct {
	record
	name, dir string
	info      snapfile.Info
}

func (s *snap) path(elements ...string) string {
	return filepath.Join(append([]string{s.dir}, elements...)...)
}

func (s *snap) installed() bool { return s.Current != "" }

func (s *snap) position(name string) int {
	return slices.IndexFunc(s.Revisions, func(r revision) bool { return r.Name == name })
}

func (s *snap) serviceNames() (names []string) {
	for _, app := range s.info.Services() {
		names = append(names, app.Name)
	}
	return names
}

// later gives the revisions that a Revert went back from.
func (s *snap) later() []revision { return s.Revisions[s.position(s.Current)+1:] }

// selectServices gives the named services, or all if none is named.
func (s *snap) selectServices(named ...string) ([]string, error) {
	names := s.serviceNames()
	if names == nil {
		return nil, fmt.Errorf("%w: %s has no services", engine.ErrNotFound, s.name)
	}
	if named = slices.DeleteFunc(slices.Clone(named), func(name string) bool { return name == "" }); len(named) == 0 {
		return names, nil
	}
	for _, name := range named {
		if !slices.Contains(names, name) {
			return nil, fmt.Errorf("%w: %s has no service %.100q", engine.ErrNotFound, s.name, name)
		}
	}
	return named, nil
}

// load gives an empty record for a snap that has none.
func (e *Engine) load(name string) (*snap, error) {
	s := &snap{name: name, dir: filepath.Join(e.dir, name)}
	text, err := os.ReadFile(s.path(recordFile))
	if errors.Is(err, fs.ErrNotExist) {
		return s, nil
	}
	if err == nil {
		err = json.Unmarshal(text, &s.record)
	}
	switch {
	case s.Format > recordFormat:
		err = fmt.Errorf("it has format %d, and this webdm knows %d: %w", s.Format, recordFormat, errNewerFormat)
	case err == nil && (s.Format != recordFormat || s.installed() && s.position(s.Current) < 0):
		err = errors.New("it is damaged")
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", s.path(recordFile), err)
	}
	if s.installed() {
		// Without its description a snap has no services, but can still be upgraded or removed.
		if s.info, _, err = snapfile.ReadDir(s.path(s.Current)); err != nil {
			e.log.Error("cannot read an installed snap", "snap", name, "error", err)
		}
	}
	return s, nil
}

func (s *snap) save() error {
	s.Format = recordFormat
	text, err := json.MarshalIndent(s.record, "", "  ")
	if err != nil {
		return err
	}
	return atomicfile.Write(s.path(recordFile), append(text, '\n'), 0o600)
}

func (e *Engine) publish(s *snap) {
	e.mu.Lock()
	if e.snaps[s.name] = s; !s.installed() {
		delete(e.snaps, s.name)
	}
	e.mu.Unlock()
	e.announce(engine.Event{Snaps: true})
}
