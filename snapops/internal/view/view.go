// Package view merges what is installed, the catalogue and the Snap Store, and
// keeps that current from the engine's events. It reads the engine, the snaps'
// own files and their ports, and changes no snap.
package view

import (
	"context"
	"maps"
	"sync"
	"sync/atomic"
	"time"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/model"
)

// Sources is what a View is made from. Its functions must not call the View.
type Sources struct {
	Engine  engine.Engine
	Catalog *catalog.Catalog
	Choices *choices.Store
	Limits  health.Limits
	// Activity gives each snap's running job, or else its last.
	Activity func() map[string]model.Job
	// Probations gives when each snap's ends.
	Probations func() map[string]time.Time
	// Promised gives what a revision is known to have answered.
	Promised func(name, revision string) []health.Answer
	// Signal says that something has changed.
	Signal *Signal
	// Spawn runs a task that its owner waits for, after ending the View's context.
	Spawn func(func())
}

// Signal counts changes, so that whatever is derived from them can be cached.
type Signal struct {
	generation atomic.Uint64
	// OnChange must not block.
	OnChange func()
}

// Generation rises with each Touch and each Changed.
func (s *Signal) Generation() uint64 { return s.generation.Load() }

// Touch is for a change that nobody needs to be told of.
func (s *Signal) Touch() { s.generation.Add(1) }

// Changed tells the listener too.
func (s *Signal) Changed() {
	s.Touch()
	if s.OnChange != nil {
		s.OnChange()
	}
}

// View is safe for concurrent use.
type View struct {
	// Store is nil on an engine that has none.
	Store *Store

	sources Sources
	engine  engine.Engine
	catalog *catalog.Catalog
	signal  *Signal
	life    context.Context
	born    time.Time

	// reloading orders reads of the list, and reading those of services, so that an older one never replaces a newer.
	reloading, reading sync.Mutex
	// identifying keeps a file from being hashed twice at once.
	identifying sync.Mutex
	loaded      chan struct{}
	wake        chan struct{}
	news        chan struct{}

	mu        sync.Mutex
	installed map[string]*Snap
	watches   map[string]*watch
	wiring    engine.Wiring
	loadErr   error
	stale     staleness
	managed   map[string]string
	state     *State
}

// New makes a View that lasts until life ends. It knows nothing until Run.
func New(life context.Context, sources Sources) *View {
	v := &View{
		sources: sources, engine: sources.Engine, catalog: sources.Catalog, signal: sources.Signal, life: life, born: time.Now(),
		loaded: make(chan struct{}), wake: make(chan struct{}, 1), news: make(chan struct{}, 1), watches: map[string]*watch{},
	}
	if store, has := v.engine.(engine.Store); has {
		v.Store = newStore(life, store, sources.Spawn, v.signal.Changed)
	}
	v.adoptUndoneVersions()
	return v
}

// Loaded is closed once the engine has said what is installed.
func (v *View) Loaded() <-chan struct{} { return v.loaded }

// News has a value when a snap has been read or observed anew. It has one reader.
func (v *View) News() <-chan struct{} { return v.news }

// Installed gives a map that is never edited, and nil before the first load.
func (v *View) Installed() map[string]*Snap {
	v.mu.Lock()
	defer v.mu.Unlock()
	return v.installed
}

// SetManaged marks exactly those packages as held to a desired state, each by the manager that it maps to.
func (v *View) SetManaged(managed map[string]string) {
	v.mu.Lock()
	same := maps.Equal(v.managed, managed)
	v.managed = managed
	v.mu.Unlock()
	if !same {
		v.signal.Changed()
	}
}

// DeleteFile removes a file from the catalogue.
func (v *View) DeleteFile(name string) error { return v.catalog.Delete(name) }
