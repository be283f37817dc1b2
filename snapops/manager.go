// Package snapops decides what happens to a device's snaps. A Manager merges
// what is installed, a local catalogue and the Snap Store into Packages, and
// changes them through journalled Jobs.
package snapops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"webdm/snapops/internal/builtin"
	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapd"
)

// Config sets a Manager up.
type Config struct {
	// Dir is the Manager's own folder, and CatalogDir the one with the .snap files.
	Dir, CatalogDir string
	// Engine is "snapd", "builtin" or, to choose by whether snapd is there, "auto" or empty.
	Engine string
	// Runner is how the builtin engine runs services: "systemd", "children", "auto" or empty.
	Runner string
	// Settle is how long services are watched after an upgrade; 0 means not at all.
	Settle time.Duration
	Log    *slog.Logger

	// The rest, if set, are called from any goroutine. They must not block, nor call the Manager.

	// OnChange says that packages or the catalogue should be read again.
	OnChange func()
	// OnJob gets each job when it begins, moves on or ends.
	OnJob func(Job)
	// OnWork says whether any job is at work, and so whether a shutdown should wait.
	OnWork func(working bool)
}

// Manager is safe for concurrent use.
type Manager struct {
	config  Config
	engine  engine.Engine
	catalog *catalog.Catalog
	store   *storeCache
	journal *journal

	// life ends with Close, which waits for tasks.
	life  context.Context
	end   context.CancelFunc
	tasks sync.WaitGroup

	// reloading orders reads of the engine, so that an older one never replaces a newer.
	reloading sync.Mutex
	// loaded is closed once the engine has said what is installed.
	loaded chan struct{}
	wake   chan struct{}
	// admitting orders the check that a snap is free with the start of its job.
	admitting sync.Mutex

	generation atomic.Uint64

	mu        sync.Mutex
	closing   bool
	installed map[string]*installedSnap
	loadErr   error
	stale     staleness
	choices   choices
	managed   map[string]string
	jobs      []*job
	working   bool
	view      *view
}

// Open starts a Manager, which resumes the jobs that an earlier one left. It does not wait for snapd or the store.
func Open(config Config) (*Manager, error) {
	config.Log = cmp.Or(config.Log, slog.Default())
	chosen, err := openEngine(config)
	if err != nil {
		return nil, err
	}
	m, err := open(config, chosen)
	if err != nil {
		_ = chosen.Close()
	}
	return m, err
}

func openEngine(config Config) (engine.Engine, error) {
	_, noSnapd := os.Stat(snapd.Socket)
	switch name := cmp.Or(config.Engine, "auto"); {
	case name == "snapd", name == "auto" && noSnapd == nil:
		return snapd.New(snapd.Socket), nil
	case name == "builtin", name == "auto":
		return builtin.Open(builtin.Config{Dir: filepath.Join(config.Dir, "builtin"), Runner: cmp.Or(config.Runner, "auto"), Log: config.Log})
	}
	return nil, fmt.Errorf("there is no engine %q: use auto, snapd or builtin", config.Engine)
}

func open(config Config, chosen engine.Engine) (_ *Manager, err error) {
	m := &Manager{config: config, engine: chosen, loaded: make(chan struct{}), wake: make(chan struct{}, 1)}
	if m.journal, err = openJournal(config.Dir, config.Log); err != nil {
		return nil, err
	}
	if m.choices, err = m.journal.readChoices(); err != nil {
		return nil, err
	}
	if m.jobs, err = m.journal.readJobs(); err != nil {
		return nil, err
	}
	if m.catalog, err = catalog.Open(config.CatalogDir, m.changed); err != nil {
		return nil, err
	}
	m.life, m.end = context.WithCancel(context.Background())
	if store, has := chosen.(engine.Store); has {
		m.store = newStoreCache(m.life, store, m.spawn, m.changed)
	}
	for _, unfinished := range m.runningJobs() {
		unfinished.resumed = true
		m.launch(unfinished)
	}
	m.spawn(m.keepCurrent)
	m.spawn(func() { m.engine.Watch(m.life, m.onEvent) })
	return m, nil
}

// Close stops the Manager. Its running jobs go on after the next Open.
func (m *Manager) Close() error {
	m.mu.Lock()
	m.closing = true
	m.mu.Unlock()
	m.end()
	closeEngine := sync.OnceValue(m.engine.Close)
	// A job that is being cancelled waits for its undoing, which only the engine's end cuts short.
	impatience := time.AfterFunc(2*time.Second, func() { _ = closeEngine() })
	defer impatience.Stop()
	m.tasks.Wait()
	return errors.Join(closeEngine(), m.catalog.Close())
}

// spawn runs task in the background, unless the Manager is closing.
func (m *Manager) spawn(task func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.closing {
		m.tasks.Go(task)
	}
}

// Engine is "snapd" or "builtin".
func (m *Manager) Engine() string { return m.engine.Name() }

// Features lists what the engine can do beyond the basics.
func (m *Manager) Features() []string {
	features := []string{}
	if m.store != nil {
		features = append(features, "store", "channels", "signatures", "confinement")
	}
	if _, has := m.engine.(engine.Inspector); has {
		features = append(features, "settings", "interfaces", "snapshots")
	}
	return features
}

// Generation rises whenever a list of installed packages may differ, so that a caller can cache one.
func (m *Manager) Generation() uint64 { return m.generation.Load() }

// SetManaged marks exactly those packages as held to a desired state by manager.
func (m *Manager) SetManaged(manager string, names []string) {
	managed := map[string]string{}
	for _, name := range names {
		managed[name] = manager
	}
	m.mu.Lock()
	same := maps.Equal(m.managed, managed)
	m.managed = managed
	m.mu.Unlock()
	if !same {
		m.changed()
	}
}

func (m *Manager) changed() {
	m.generation.Add(1)
	if m.config.OnChange != nil {
		m.config.OnChange()
	}
}

// pause reports false if ctx ended first.
func pause(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
		return true
	case <-ctx.Done():
		return false
	}
}
