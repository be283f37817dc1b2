// Package builtin is the engine for machines without snapd. It unpacks snaps
// side by side, and runs their services on the host's libraries.
//
// Each snap has one record, and writing it is the only commit. An Op first
// prepares and starts what it wants, and then writes the record. After a failure
// or a crash, restore makes files and services match the record again.
package builtin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"webdm/internal/dirlock"
	"webdm/snapops/atomicfile"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/systemd"
)

const (
	// restoreWait is how long Open waits for services, before it leaves them to start in the background.
	restoreWait = 3 * time.Second
	maxLogLines = 10_000
)

// Config says where snaps live and what runs their services.
type Config struct {
	Dir string
	// Runner is "systemd", "children", or "auto": systemd for root where it manages the machine.
	Runner string
	Log    *slog.Logger
}

// Engine implements engine.Engine and engine.Snapshotter.
type Engine struct {
	dir    string
	log    *slog.Logger
	lock   *os.File
	runner runner
	shelf  shelf
	// checkpoint is passed between steps. Tests make it fail, or kill the process.
	checkpoint func(step string) error

	life  context.Context
	end   context.CancelFunc
	tasks sync.WaitGroup

	mu       sync.Mutex
	snaps    map[string]*snap
	busy     map[string]chan struct{}
	watchers map[chan engine.Event]bool
}

var _ engine.Snapshotter = (*Engine)(nil)

// Open takes dir for this process alone, undoes whatever an earlier run left
// half done, and starts the services that should be running.
func Open(config Config) (*Engine, error) {
	e, err := open(config)
	if err != nil {
		return nil, fmt.Errorf("cannot open the builtin engine: %w", err)
	}
	return e, nil
}

func open(config Config) (_ *Engine, err error) {
	e := &Engine{
		log: cmp.Or(config.Log, slog.New(slog.DiscardHandler)), checkpoint: func(string) error { return nil },
		snaps: map[string]*snap{}, busy: map[string]chan struct{}{}, watchers: map[chan engine.Event]bool{},
	}
	if err := e.claim(config.Dir); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = e.lock.Close()
		}
	}()
	if err := e.loadAll(); err != nil {
		return nil, err
	}
	e.shelf.dir = filepath.Join(e.dir, shelfDir)
	if err := e.shelf.sweep(); err != nil {
		e.log.Warn("cannot delete an unfinished snapshot", "error", err)
	}
	if e.runner, err = e.chooseRunner(config.Runner); err != nil {
		return nil, err
	}
	killMarked(markerPrefix(e.dir))
	e.life, e.end = context.WithCancel(context.Background())
	e.restoreAll()
	return e, nil
}

func (e *Engine) claim(dir string) (err error) {
	if dir, err = filepath.Abs(dir); err != nil {
		return err
	}
	if err := atomicfile.PrepareDir(dir, 0o700); err != nil {
		return err
	}
	if e.dir, err = filepath.EvalSymlinks(dir); err != nil {
		return err
	}
	if e.lock, err = dirlock.Take(e.dir); errors.Is(err, dirlock.ErrHeld) {
		return fmt.Errorf("another agent may be using %s: %w", e.dir, err)
	}
	return err
}

func (e *Engine) loadAll() error {
	listing, err := os.ReadDir(e.dir)
	for _, item := range listing {
		if !item.IsDir() || !snapfile.ValidName(item.Name()) {
			continue
		}
		s, err := e.load(item.Name())
		switch {
		case errors.Is(err, errNewerFormat):
			return err
		case err != nil:
			e.log.Error("a snap is left alone", "snap", item.Name(), "error", err)
		default:
			e.snaps[s.name] = s
		}
	}
	return err
}

func (e *Engine) chooseRunner(name string) (runner, error) {
	canUseSystemd := systemd.Booted() && os.Geteuid() == 0
	changed := func(snap string) { e.announce(engine.Event{ServicesOf: snap}) }
	switch name = cmp.Or(name, "auto"); {
	case name == "systemd" && !canUseSystemd:
		return nil, errors.New("the runner systemd needs root on a machine that systemd manages: use the runner children")
	case name == "systemd", name == "auto" && canUseSystemd:
		return newUnits(e.dir, changed)
	case name != "children" && name != "auto":
		return nil, fmt.Errorf("there is no runner %q: use auto, systemd or children", name)
	}
	if canUseSystemd {
		// Units from before a change of runner would run each service twice.
		if err := dropUnits(e.dir, slices.Collect(maps.Keys(e.snaps))); err != nil {
			return nil, err
		}
	}
	return newChildren(e.dir, changed), nil
}

func (e *Engine) restoreAll() {
	var restoring sync.WaitGroup
	for _, s := range slices.Collect(maps.Values(e.snaps)) {
		release, _ := e.acquire(e.life, s.name)
		restoring.Go(func() {
			defer release()
			if err := e.restore(e.life, s, e.runner.outlivesAgent()); err != nil && e.life.Err() == nil {
				e.log.Error("cannot bring a snap back", "snap", s.name, "error", err)
			}
		})
	}
	done := make(chan struct{})
	go func() {
		restoring.Wait()
		close(done)
	}()
	select {
	case <-done:
	case <-time.After(restoreWait):
	}
}

// acquire waits until nothing else works on the snap. Close waits for the release.
func (e *Engine) acquire(ctx context.Context, name string) (release func(), err error) {
	for {
		e.mu.Lock()
		if e.life.Err() != nil {
			e.mu.Unlock()
			return nil, errors.New("the engine is closed")
		}
		freed, taken := e.busy[name]
		if !taken {
			freed = make(chan struct{})
			e.busy[name] = freed
			e.tasks.Add(1)
			e.mu.Unlock()
			return func() {
				e.mu.Lock()
				defer e.mu.Unlock()
				delete(e.busy, name)
				close(freed)
				e.tasks.Done()
			}, nil
		}
		e.mu.Unlock()
		select {
		case <-freed:
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
	}
}

// Name is "builtin".
func (e *Engine) Name() string { return "builtin" }

// Close ends running Ops and stops supervised children. Units stay.
func (e *Engine) Close() error {
	e.mu.Lock()
	closed := e.life.Err() != nil
	e.end()
	e.mu.Unlock()
	if closed {
		return nil
	}
	e.tasks.Wait()
	return errors.Join(e.runner.close(), e.lock.Close())
}
