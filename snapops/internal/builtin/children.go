package builtin

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/systemd"
)

// stopOnClose cuts every stop-timeout short when the agent itself stops.
const stopOnClose = 5 * time.Second

// children runs services as processes of the agent, which end with it.
type children struct {
	markerPrefix string
	markers      recentMarkers
	changed      func(snap string)
	// hurry ends when services may no longer take their time to stop.
	hurry    context.Context
	hurryNow context.CancelFunc

	mu sync.Mutex
	// snaps has each snap's services, in the order to start them.
	snaps map[string][]*child
	books map[string]*logBook
}

func newChildren(engineDir string, changed func(snap string)) *children {
	c := &children{markerPrefix: markerPrefix(engineDir), changed: changed, snaps: map[string][]*child{}, books: map[string]*logBook{}}
	c.hurry, c.hurryNow = context.WithCancel(context.Background())
	return c
}

func (c *children) outlivesAgent() bool { return false }

func (c *children) check(s service) error {
	if s.daemon == "forking" {
		return fmt.Errorf("the service %s forks, which needs systemd: %w", s.name, engine.ErrUnsupported)
	}
	return nil
}

func (c *children) of(snap string) []*child {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.snaps[snap]
}

func (c *children) find(snap, name string) *child {
	for _, candidate := range c.of(snap) {
		if candidate.name == name {
			return candidate
		}
	}
	return nil
}

func (c *children) book(snap string) *logBook {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.books[snap] == nil {
		c.books[snap] = &logBook{}
	}
	return c.books[snap]
}

func (c *children) prune(ctx context.Context, snap string, keep []service) error {
	var kept []*child
	for _, old := range slices.Backward(c.of(snap)) {
		if slices.ContainsFunc(keep, old.sameProgram) {
			kept = slices.Insert(kept, 0, old)
		} else if err := old.stop(ctx); err != nil {
			return err
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.snaps[snap] = kept; kept == nil {
		delete(c.snaps, snap)
	}
	return nil
}

func (c *children) define(ctx context.Context, snap string, services []service) error {
	if err := c.prune(ctx, snap, services); err != nil || services == nil {
		return err
	}
	all := make([]*child, len(services))
	for i, s := range services {
		if all[i] = c.find(snap, s.name); all[i] == nil {
			all[i] = &child{service: s, parent: c, book: c.book(snap), status: status{state: engine.StateStopped}}
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.snaps[snap] = all
	return nil
}

func (c *children) start(ctx context.Context, s service) error {
	return c.find(s.snap, s.name).start(ctx)
}

func (c *children) stop(ctx context.Context, s service) error {
	return c.find(s.snap, s.name).stop(ctx)
}

func (c *children) state(_ context.Context, snap, name string) (engine.ServiceState, error) {
	found := c.find(snap, name)
	if found == nil {
		return engine.ServiceState{State: engine.StateStopped}, nil
	}
	now := found.read()
	state := engine.ServiceState{
		State: now.state, Restarts: now.restarts, Run: now.run.id, Ran: now.run.length(), Quit: now.run.quit,
		Clean: now.run.clean && (now.run.quit || now.restarts > 0),
	}
	if now.process != nil {
		state.PIDs = now.process.membersBy(c.markers.of)
		state.Memory = systemd.ResidentBytes(state.PIDs)
	}
	return state, nil
}

func (c *children) logs(ctx context.Context, query engine.LogQuery, _ []string, emit func(engine.LogLine) error) error {
	return c.book(query.Snap).read(ctx, query, emit)
}

func (c *children) close() error {
	defer c.hurryNow()
	defer time.AfterFunc(stopOnClose, c.hurryNow).Stop()
	var stopping sync.WaitGroup
	c.mu.Lock()
	for snap := range c.snaps {
		stopping.Go(func() { _ = c.prune(context.Background(), snap, nil) })
	}
	c.mu.Unlock()
	stopping.Wait()
	return nil
}
