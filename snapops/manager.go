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
	"os"
	"path/filepath"
	"sync"
	"time"

	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/builtin"
	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/snapd"
	"webdm/snapops/internal/transfer"
	"webdm/snapops/internal/upgrade"
	"webdm/snapops/internal/view"
)

// Config sets a Manager up.
type Config struct {
	// Dir is the Manager's own folder, and CatalogDir the one with the .snap files.
	Dir, CatalogDir string
	// Engine is "snapd", "builtin" or, to choose by whether snapd is there, "auto" or empty.
	Engine string
	// Runner is how the builtin engine runs services: "systemd", "children", "auto" or empty.
	Runner string
	// Settle is how long a new revision has to work; 0 means that none is judged.
	Settle time.Duration
	// Ready is how long it may take to get there. It is at least twice Settle.
	Ready time.Duration
	// Probation is how long after that it is still undone if it fails.
	Probation time.Duration
	// SnapshotLimit is the most data, in bytes, that is saved as a way back.
	SnapshotLimit int64
	Log           *slog.Logger

	// Allow, if set, is asked before each snap of an Unattended UpgradeAll. An error skips the snap.
	Allow func(context.Context, Package) error

	// The rest, if set, are called from any goroutine. They must not block, nor call the Manager.

	// OnChange says that packages or the catalogue should be read again.
	OnChange func()
	// OnJob gets each job when it begins, moves on or ends.
	OnJob func(Job)
	// OnWork says whether any job is at work, and so whether a shutdown should wait.
	OnWork func(working bool)
}

// Manager joins the parts, each of which has its own state. It is safe for concurrent use.
type Manager struct {
	engine   engine.Engine
	catalog  *catalog.Catalog
	choices  *choices.Store
	signal   *view.Signal
	view     *view.View
	queue    *jobs.Queue
	guardian *upgrade.Guardian
	porter   *transfer.Porter
	tasks    tasks
}

// tasks is the parts' background work, which ends with life.
type tasks struct {
	life    context.Context
	end     context.CancelFunc
	mu      sync.Mutex
	running sync.WaitGroup
}

// spawn runs task in the background, unless life has ended.
func (t *tasks) spawn(task func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.life.Err() == nil {
		t.running.Go(task)
	}
}

func (t *tasks) stop() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.end()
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
	m := &Manager{engine: chosen, signal: &view.Signal{OnChange: config.OnChange}}
	m.tasks.life, m.tasks.end = context.WithCancel(context.Background())
	defer func() {
		if err != nil {
			m.tasks.stop()
		}
	}()
	// Services that run as other users have to pass through to the builtin engine's files.
	if err := atomicfile.PrepareDir(config.Dir, 0o755); err != nil {
		return nil, err
	}
	if m.choices, err = choices.Open(config.Dir, config.Log, m.signal.Changed); err != nil {
		return nil, err
	}
	book, err := upgrade.OpenBook(config.Dir, config.Log, m.signal.Changed)
	if err != nil {
		return nil, err
	}
	if m.queue, err = jobs.Open(m.tasks.life, m.queueConfig(config)); err != nil {
		return nil, err
	}
	if m.catalog, err = catalog.Open(config.CatalogDir, m.signal.Changed); err != nil {
		return nil, err
	}
	limits := health.Limits{Settle: config.Settle, Ready: max(config.Ready, 2*config.Settle)}
	m.view = view.New(m.tasks.life, view.Sources{
		Engine: chosen, Catalog: m.catalog, Choices: m.choices, Limits: limits, Signal: m.signal, Spawn: m.tasks.spawn,
		Activity: m.queue.Activity, Probations: book.Probations, Promised: book.Promised,
	})
	m.guardian = upgrade.New(m.tasks.life, upgrade.Config{
		Dir: config.Dir, Engine: chosen, View: m.view, Queue: m.queue, Choices: m.choices, Book: book, Spawn: m.tasks.spawn,
		Allow: config.Allow, Limits: limits, Probation: config.Probation, SnapshotLimit: config.SnapshotLimit,
	})
	m.porter = transfer.New(m.tasks.life, m.guardian)
	m.queue.Start(m.perform)
	m.tasks.spawn(m.view.Run)
	m.tasks.spawn(m.guardian.Run)
	m.tasks.spawn(func() { chosen.Watch(m.tasks.life, m.onEvent) })
	return m, nil
}

func (m *Manager) queueConfig(config Config) jobs.Config {
	return jobs.Config{
		Dir: filepath.Join(config.Dir, "jobs"), Engine: m.engine, Log: config.Log, Spawn: m.tasks.spawn,
		OnJob: func(job Job) {
			if m.signal.Touch(); config.OnJob != nil {
				config.OnJob(job)
			}
		},
		OnTurn: func() {
			m.signal.Changed()
			m.guardian.Wake()
		},
		OnWork: func(working bool) {
			if config.OnWork != nil {
				config.OnWork(working)
			}
		},
	}
}

func (m *Manager) onEvent(event engine.Event) {
	if event.Change != nil {
		m.guardian.Adopt(*event.Change)
	}
	m.view.OnEvent(event)
}

// Close stops the Manager. Its running jobs go on after the next Open.
func (m *Manager) Close() error {
	m.tasks.stop()
	closeEngine := sync.OnceValue(m.engine.Close)
	// A job that is being cancelled waits for its undoing, which only the engine's end cuts short.
	impatience := time.AfterFunc(2*time.Second, func() { _ = closeEngine() })
	defer impatience.Stop()
	m.tasks.running.Wait()
	return errors.Join(closeEngine(), m.catalog.Close())
}

// Engine is "snapd" or "builtin".
func (m *Manager) Engine() string { return m.engine.Name() }

// Features lists what the engine can do beyond the basics.
func (m *Manager) Features() []string {
	features := []string{}
	add := func(has bool, names ...string) {
		if has {
			features = append(features, names...)
		}
	}
	_, hasStore := m.engine.(engine.Store)
	_, inspects := m.engine.(engine.Inspector)
	_, snapshots := m.engine.(engine.Snapshotter)
	add(hasStore, "store", "channels")
	add(m.engine.Abilities().Signatures, "signatures")
	add(m.engine.Abilities().Confinement, "confinement")
	add(inspects, "settings", "interfaces")
	add(snapshots, "snapshots")
	return features
}

// Generation rises whenever a list of installed packages may differ, so that a caller can cache one.
func (m *Manager) Generation() uint64 { return m.signal.Generation() }

// SetManaged marks exactly those packages as held to a desired state by manager.
func (m *Manager) SetManaged(manager string, names []string) {
	managed := map[string]string{}
	for _, name := range names {
		managed[name] = manager
	}
	m.view.SetManaged(managed)
}
