// Package upgrade carries jobs out, and guards every change of revision in four
// steps: note what works, change it, judge it, and if need be go back. It also
// watches snaps on probation, and changes that began elsewhere. It touches its
// own file, reads the snaps' data folders, and changes snaps only through jobs.
package upgrade

import (
	"context"
	"sync"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// Config is what a Guardian works with.
type Config struct {
	// Dir takes data that has no other place to go.
	Dir     string
	Engine  engine.Engine
	View    *view.View
	Queue   *jobs.Queue
	Choices *choices.Store
	Book    *Book
	// Spawn runs a task that its owner waits for, after ending the Guardian's context.
	Spawn func(func())

	// Allow, if set, says why a snap may not have its turn in an unattended update-all now.
	Allow func(context.Context, model.Package) error

	// A Settle of 0 switches judging off, and with it the rest.
	Limits        health.Limits
	Probation     time.Duration
	SnapshotLimit int64
}

// Guardian is safe for concurrent use.
type Guardian struct {
	Config
	life context.Context
	wake chan struct{}
	// borrowed has the IDs of stale snapshots that are still being read.
	borrowed sync.Map

	mu sync.Mutex
	// watched has the snaps whose probation has a task.
	watched map[string]bool
	// worseSince is when a snap was first seen to do less than its note says.
	worseSince map[string]time.Time
	// alteredAt is when the owner last changed a snap in a way that may rightly change what it does.
	alteredAt map[string]time.Time
}

// New makes a Guardian that lasts until life ends.
func New(life context.Context, config Config) *Guardian {
	return &Guardian{
		Config: config, life: life, wake: make(chan struct{}, 1),
		watched: map[string]bool{}, worseSince: map[string]time.Time{}, alteredAt: map[string]time.Time{},
	}
}

// Wake has Run look at the snaps again. It never blocks.
func (g *Guardian) Wake() { await.Wake(g.wake) }

func (g *Guardian) judges() bool { return g.Limits.Settle > 0 }

func (g *Guardian) undoes(name string) bool { return !g.Choices.All()[name].Health.NoUndo }

func (g *Guardian) snap(name string) *view.Snap { return g.View.Installed()[name] }
