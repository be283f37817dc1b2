// Package transfer takes a device's snaps into a stream for a backup, and puts those of
// such a stream on a device. It touches its own folder, and changes snaps only through jobs.
package transfer

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/upgrade"
)

// The kinds of this package's jobs, which are about several snaps.
const (
	KindExport = "export"
	KindImport = "import"
)

// The names in a stream are "snaps/NAME/" and one of these, or one of the snap's files.
const (
	top          = "snaps"
	manifestFile = "snap.json"
	dataFolder   = "data"
)

const manifestFormat = 1

// manifest is how a snap was set up. Its JSON is a stored format.
type manifest struct {
	Format   int    `json:"format"`
	Name     string `json:"name"`
	Version  string `json:"version"`
	Revision string `json:"revision"`
	Type     string `json:"type"`
	Channel  string `json:"channel,omitempty"`

	Classic   bool      `json:"classic,omitempty"`
	Devmode   bool      `json:"devmode,omitempty"`
	Disabled  bool      `json:"disabled,omitempty"`
	HeldUntil time.Time `json:"held_until,omitzero"`

	Settings map[string]json.RawMessage `json:"settings,omitempty"`
	// Plugs has the slots that each plug is connected to, as "snap:slot".
	Plugs map[string][]string `json:"plugs,omitempty"`
	// Enabled has each service, and whether it starts at boot. It is empty where that is not known.
	Enabled map[string]bool `json:"enabled,omitempty"`
	// Note is what worked, for the proof of a restore.
	Note    health.Note `json:"note"`
	HasData bool        `json:"has_data,omitempty"`
}

// Porter is safe for concurrent use.
type Porter struct {
	*upgrade.Guardian
	life context.Context
	// dir has a folder for each import that is under way, and one for each export's temporary files.
	dir string
	// importing lets one stream be staged at a time, and exporting one export run.
	importing, exporting sync.Mutex

	mu sync.Mutex
	// saving is the export whose job may run.
	saving *saving
}

// New makes a Porter, and deletes what an earlier one left that no job needs.
func New(life context.Context, guardian *upgrade.Guardian) *Porter {
	p := &Porter{Guardian: guardian, life: life, dir: filepath.Join(guardian.Dir, "transfer")}
	left, _ := os.ReadDir(p.dir) // There is usually none.
	for _, folder := range left {
		if !slices.ContainsFunc(p.Queue.Running(), func(r jobs.Record) bool { return r.Parent == folder.Name() }) {
			_ = os.RemoveAll(filepath.Join(p.dir, folder.Name())) // The next start tries again.
		}
	}
	return p
}

// Perform does what is left of one of this package's jobs.
func (p *Porter) Perform(j *jobs.Job) (string, error) {
	defer p.View.Reload()
	if j.Read().Kind == KindExport {
		return p.saveAll(j)
	}
	return p.restoreAll(j)
}

func (p *Porter) porter(ctx context.Context) (engine.Porter, error) {
	porter, can := p.Engine.(engine.Porter)
	if !can {
		return nil, model.Unsupported(p.Engine.Name(), "snapshots")
	}
	return porter, p.View.AwaitLoaded(ctx)
}

// admit waits for the jobs that are in the way.
func (p *Porter) admit(ctx context.Context, r jobs.Record) (model.Job, error) {
	for {
		job, err := p.Queue.Admit(r, func() error { return nil })
		busy, _ := errors.AsType[*model.Error](err)
		if busy == nil || busy.Job == "" {
			return job, err
		}
		if _, err := p.Queue.Wait(ctx, busy.Job); err != nil {
			return job, errors.Join(busy, err)
		}
	}
}
