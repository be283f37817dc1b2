package builtin

import (
	"cmp"
	"context"
	"fmt"

	"webdm/internal/order"
	"webdm/snapops/internal/engine"
)

// Installed lists the snaps by name, from memory.
func (e *Engine) Installed(context.Context) ([]engine.Snap, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	var all []engine.Snap
	for _, s := range e.snaps {
		if s.installed() {
			all = append(all, s.describe())
		}
	}
	order.Sort(all, func(a, b engine.Snap) int { return cmp.Compare(a.Name, b.Name) })
	return all, nil
}

func (s *snap) describe() engine.Snap {
	current := s.Revisions[s.position(s.Current)]
	described := engine.Snap{
		Name: s.name, Title: s.info.Title, Summary: s.info.Summary, Description: s.info.Description, Vendor: s.info.Vendor,
		Version: current.Version, Revision: current.Name, Size: current.Size, InstalledAt: current.InstalledAt,
		Type: "app", Base: s.info.Base, Confinement: s.info.Confinement,
		Unsigned: true, Disabled: s.Disabled, HeldUntil: s.HeldUntil, Services: s.serviceNames(), Dir: s.path(s.Current),
		DataDirs: []string{s.path(dataDir, s.Current)}, CommonDirs: []string{s.path(dataDir, commonDir)}, Startup: map[string]engine.Startup{},
	}
	for _, app := range s.info.Services() {
		startup := engine.Startup{Enabled: s.Wanted[app.Name]}
		if app.Daemon == oneshot {
			startup.Activation = engine.Oneshot
		}
		described.Startup[app.Name] = startup
	}
	for _, kept := range s.Revisions {
		described.Kept = append(described.Kept, engine.Revision{Revision: kept.Name, Version: kept.Version})
	}
	return described
}

// Services gives the live state of a snap's services.
func (e *Engine) Services(ctx context.Context, snap engine.Snap) ([]engine.ServiceState, error) {
	states := make([]engine.ServiceState, len(snap.Services))
	for i, name := range snap.Services {
		var err error
		if states[i], err = e.runner.state(ctx, snap.Name, name); err != nil {
			return nil, err
		}
		states[i].Name = name
	}
	return states, nil
}

// Logs emits a snap's last log lines, and with Follow those that come later.
func (e *Engine) Logs(ctx context.Context, query engine.LogQuery, emit func(engine.LogLine) error) error {
	e.mu.Lock()
	s := e.snaps[query.Snap]
	e.mu.Unlock()
	if s == nil || !s.installed() {
		return notInstalled(query.Snap)
	}
	names, err := s.selectServices(query.Service)
	if err != nil {
		return err
	}
	query.Lines = min(max(query.Lines, 0), maxLogLines)
	return e.runner.logs(ctx, query, names, emit)
}

func notInstalled(name string) error {
	return fmt.Errorf("%w: %.60q is not installed", engine.ErrNotFound, name)
}

// Watch calls notify for each Event until ctx ends.
func (e *Engine) Watch(ctx context.Context, notify func(engine.Event)) {
	events := make(chan engine.Event, 256)
	e.mu.Lock()
	e.watchers[events] = true
	e.mu.Unlock()
	defer func() {
		e.mu.Lock()
		defer e.mu.Unlock()
		delete(e.watchers, events)
	}()
	for missed := true; ctx.Err() == nil; {
		// Something may have happened before the watch began, or while the queue was full.
		if missed {
			notify(engine.Event{Snaps: true})
			installed, _ := e.Installed(ctx)
			for _, snap := range installed {
				notify(engine.Event{ServicesOf: snap.Name})
			}
		}
		select {
		case <-ctx.Done():
		case event := <-events:
			missed = len(events) >= cap(events)-1
			notify(event)
		}
	}
}

func (e *Engine) announce(event engine.Event) {
	e.mu.Lock()
	defer e.mu.Unlock()
	for watcher := range e.watchers {
		select {
		case watcher <- event:
		default:
		}
	}
}
