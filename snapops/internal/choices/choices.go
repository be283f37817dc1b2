// Package choices remembers, for each snap, what the owner has decided and
// which files its revisions came from. It touches one file, choices.json.
package choices

import (
	"log/slog"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"webdm/snapops/internal/model"
	"webdm/snapops/internal/statefile"
)

const mostUndone = 32

// Choice is what is remembered about one snap.
type Choice struct {
	// Undone lists the identities of what was rolled back, so that update-all leaves it.
	Undone []string `json:"undone,omitempty"`
	// UndoneVersions is the same by version, as the first release wrote it. The view turns it into Undone.
	UndoneVersions []string           `json:"rejected,omitempty"`
	UI             model.UIOverride   `json:"ui,omitzero"`
	Health         model.HealthPolicy `json:"health,omitzero"`
	AskFirst       bool               `json:"ask_first,omitempty"`
	// Origins is by revision, for those that the engine numbers itself.
	Origins map[string]Origin `json:"origins,omitempty"`
	// Snapshots says of those that webdm made by itself why it did. It outlasts a removal.
	Snapshots map[uint64]Label `json:"snapshots,omitempty"`
}

// Origin is the file that a revision was installed from.
type Origin struct {
	// Version guards against a revision's number being used again after a removal that nobody saw.
	Version string `json:"version"`
	Digest  string `json:"digest"`
	// Signed is the revision that the file's assertions gave it, if any.
	Signed  int       `json:"signed,omitempty"`
	Arrived time.Time `json:"arrived,omitzero"`
}

// Label describes a snapshot. Time tells it from another device's of the same ID.
type Label struct {
	Time   time.Time `json:"time"`
	Reason string    `json:"reason"`
	// Left is the revision that was left, if the snapshot holds what that wrote.
	Left string `json:"left,omitempty"`
	// Spare is set when that revision wrote nothing, so that all of the data lives on in the one before.
	Spare bool `json:"spare,omitempty"`
}

// ByDigest is the identity of a file.
func ByDigest(digest string) string { return "sha3-384 " + digest }

// ByRevision is the identity of a revision that the store has numbered.
func ByRevision(revision string) string { return "revision " + revision }

// Reject adds identities to Undone.
func (c *Choice) Reject(identities ...string) {
	c.Accept(identities...)
	c.Undone = append(c.Undone, identities...)
	c.Undone = c.Undone[max(0, len(c.Undone)-mostUndone):]
}

// Accept takes identities out of Undone.
func (c *Choice) Accept(identities ...string) {
	c.Undone = slices.DeleteFunc(c.Undone, func(undone string) bool { return slices.Contains(identities, undone) })
}

// Rejects reports whether any of the identities was undone.
func (c Choice) Rejects(identities ...string) bool {
	return slices.ContainsFunc(identities, func(identity string) bool { return slices.Contains(c.Undone, identity) })
}

// Reason says why webdm made a snapshot, and is empty for one that it did not make by itself.
func (c Choice) Reason(id uint64, made time.Time) string {
	if label := c.Snapshots[id]; label.Time.Equal(made) {
		return label.Reason
	}
	return ""
}

// editable gives a copy that shares nothing with c, and whose maps can be written to.
func (c Choice) editable() Choice {
	origins, snapshots := map[string]Origin{}, map[uint64]Label{}
	maps.Copy(origins, c.Origins)
	maps.Copy(snapshots, c.Snapshots)
	c.Undone, c.UndoneVersions, c.Origins, c.Snapshots = slices.Clone(c.Undone), slices.Clone(c.UndoneVersions), origins, snapshots
	return c
}

// tidied makes what is empty nil, as it is when read from the file.
func (c Choice) tidied() Choice {
	if len(c.Undone) == 0 {
		c.Undone = nil
	}
	if len(c.Origins) == 0 {
		c.Origins = nil
	}
	if len(c.Snapshots) == 0 {
		c.Snapshots = nil
	}
	return c
}

type file struct {
	Format int               `json:"format"`
	Snaps  map[string]Choice `json:"snaps"`
}

// Store is safe for concurrent use.
type Store struct {
	path    string
	log     *slog.Logger
	changed func()
	// writing keeps an older state from being written after a newer one.
	writing sync.Mutex
	current atomic.Pointer[map[string]Choice]
}

// Open reads the choices in dir. It calls changed after each later change.
func Open(dir string, log *slog.Logger, changed func()) (*Store, error) {
	s := &Store{path: filepath.Join(dir, "choices.json"), log: log, changed: changed}
	var stored file
	_, err := statefile.Read(s.path, &stored, log)
	s.current.Store(&stored.Snaps)
	return s, err
}

// All gives a map that is never edited.
func (s *Store) All() map[string]Choice { return *s.current.Load() }

// Edit changes one snap's choice, on disk first.
func (s *Store) Edit(name string, edit func(*Choice)) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	before := s.All()[name]
	after := before.editable()
	edit(&after)
	if after = after.tidied(); reflect.DeepEqual(before, after) {
		return nil
	}
	next := map[string]Choice{}
	maps.Copy(next, s.All())
	if next[name] = after; reflect.DeepEqual(after, Choice{}) {
		delete(next, name)
	}
	if err := statefile.Write(s.path, file{Format: statefile.Format, Snaps: next}); err != nil {
		return err
	}
	s.current.Store(&next)
	s.changed()
	return nil
}

// Amend is Edit for work that has to go on even if the disk fails.
func (s *Store) Amend(name string, edit func(*Choice)) {
	if err := s.Edit(name, edit); err != nil {
		s.log.Error("cannot store what is remembered about a snap", "snap", name, "error", err)
	}
}
