package upgrade

import (
	"bytes"
	"encoding/json"
	"log/slog"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/statefile"
)

// page is what the Book has on one snap. Its slices and pointers are replaced, never edited.
type page struct {
	// Known is the revision that was last accepted, with the last note taken of it.
	// A snap at any other revision has been changed, and has to be judged.
	Known     jobs.WayBack `json:"known,omitzero"`
	Probation *probation   `json:"probation,omitempty"`
	// Stale are ways back that nothing needs any more, until they are deleted.
	Stale []jobs.Saved `json:"stale,omitempty"`
}

// probation is of the page's Known revision.
type probation struct {
	WayBack jobs.WayBack `json:"way_back"`
	// Running is for health.Terms, and By names who asked for the upgrade.
	Running []string `json:"running,omitempty"`
	By      string   `json:"by,omitempty"`
	// Left is counted while the agent runs, since the device may have no clock to trust.
	Left time.Duration `json:"left"`
	ends time.Time
}

func (p *page) endProbation() {
	if p.Probation != nil {
		p.discard(p.Probation.WayBack.Saved)
	}
	p.Probation = nil
}

func (p *page) discard(saved jobs.Saved) {
	if saved.ID != 0 && !slices.ContainsFunc(p.Stale, func(stale jobs.Saved) bool { return stale.ID == saved.ID }) {
		p.Stale = slices.Concat(p.Stale, []jobs.Saved{saved})
	}
}

type bookFile struct {
	Format int             `json:"format"`
	Snaps  map[string]page `json:"snaps"`
}

// Book keeps each snap's last note and its probation, across restarts.
type Book struct {
	path    string
	log     *slog.Logger
	changed func()
	pages   atomic.Pointer[map[string]page]

	mu sync.Mutex
	// written is the file's content, so that an idle device writes nothing.
	written []byte
}

// OpenBook reads the Book in dir. It calls changed when a probation begins or ends.
func OpenBook(dir string, log *slog.Logger, changed func()) (*Book, error) {
	b := &Book{path: filepath.Join(dir, "notes.json"), log: log, changed: changed}
	var file bookFile
	found, err := statefile.Read(b.path, &file, log)
	if !found {
		file.Snaps = nil
	}
	for _, p := range file.Snaps {
		if p.Probation != nil {
			p.Probation.ends = time.Now().Add(p.Probation.Left)
		}
	}
	b.pages.Store(&file.Snaps)
	b.written = encode(file.Snaps)
	return b, err
}

func encode(pages map[string]page) []byte {
	file := bookFile{Format: statefile.Format, Snaps: map[string]page{}}
	for name, p := range pages {
		if p.Known.Note != nil {
			timeless := p.Known.Note.Timeless()
			p.Known.Note = &timeless
		}
		file.Snaps[name] = p
	}
	text, _ := json.Marshal(file) // It holds only plain values.
	return text
}

func (b *Book) all() map[string]page { return *b.pages.Load() }

// edit changes a page in memory.
func (b *Book) edit(name string, change func(*page)) {
	b.mu.Lock()
	defer b.mu.Unlock()
	before := b.all()[name]
	after := before
	change(&after)
	next := map[string]page{}
	maps.Copy(next, b.all())
	if next[name] = after; after.Known.Revision == "" && len(after.Stale) == 0 {
		delete(next, name)
	}
	b.pages.Store(&next)
	if after.Probation != before.Probation {
		b.changed()
	}
}

// flush writes the Book if it differs from its file. What is in memory still guards the snaps if that fails.
func (b *Book) flush() {
	b.mu.Lock()
	defer b.mu.Unlock()
	text := encode(b.all())
	if bytes.Equal(text, b.written) {
		return
	}
	if err := statefile.Write(b.path, json.RawMessage(text)); err != nil {
		b.log.Error("cannot store the notes on the snaps", "error", err)
	}
	b.written = text
}

// Probations gives when each snap's ends.
func (b *Book) Probations() map[string]time.Time {
	ends := map[string]time.Time{}
	for name, p := range b.all() {
		if p.Probation != nil {
			ends[name] = p.Probation.ends.UTC().Truncate(time.Second)
		}
	}
	return ends
}

// Promised gives what a revision answered when it was last noted.
func (b *Book) Promised(name, revision string) []health.Answer {
	if known := b.all()[name].Known; known.Revision == revision && known.Note != nil {
		return known.Note.Lasting()
	}
	return nil
}
