package snapops

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

const (
	// engineWait bounds one read of the engine, and firstLoadWait a request's wait for the first.
	engineWait    = 20 * time.Second
	firstLoadWait = 4 * time.Second
	// housekeeping is how often to look for what sends no event: ports that opened late, holds that ended.
	housekeeping = 5 * time.Minute
)

// installedSnap is what is known of one snap. It is replaced, never edited.
type installedSnap struct {
	engine.Snap
	meta     snapfile.Info
	iconHash string
	services []engine.ServiceState
	ports    portSurvey
}

// staleness is what events have asked to be read again.
type staleness struct {
	snaps    bool
	services map[string]bool
}

func (m *Manager) onEvent(event engine.Event) {
	if event.Change != nil {
		m.adopt(*event.Change)
	}
	m.mu.Lock()
	m.stale.snaps = m.stale.snaps || event.Snaps
	if event.ServicesOf != "" {
		if m.stale.services == nil {
			m.stale.services = map[string]bool{}
		}
		m.stale.services[event.ServicesOf] = true
	}
	m.mu.Unlock()
	select {
	case m.wake <- struct{}{}:
	default:
	}
}

// keepCurrent reads again what events have marked, a burst of them at once.
func (m *Manager) keepCurrent() {
	const burst = 50 * time.Millisecond
	rounds := time.NewTicker(housekeeping)
	defer rounds.Stop()
	m.reloadUntilDone()
	for pause(m.life, burst) {
		m.store.checkUpdates()
		select {
		case <-m.wake:
		case <-rounds.C:
			m.keepHouse()
		case <-m.life.Done():
			return
		}
		m.mu.Lock()
		stale := m.stale
		m.stale = staleness{}
		m.mu.Unlock()
		if stale.snaps {
			m.reloadUntilDone()
		}
		for name := range stale.services {
			_, _ = m.readServices(m.life, name) // The next event tries again.
		}
	}
}

func (m *Manager) keepHouse() {
	for name, snap := range m.installedSnaps() {
		if !snap.HeldUntil.IsZero() && snap.HeldUntil.Before(time.Now()) {
			m.generation.Add(1)
		}
		if len(snap.Services) > 0 {
			m.surveyPorts(m.life, name, false)
		}
	}
}

// reloadUntilDone outlasts an engine that restarts.
func (m *Manager) reloadUntilDone() {
	for wait := 100 * time.Millisecond; m.reload() != nil && pause(m.life, wait); {
		wait = min(2*wait, 2*time.Second)
	}
}

func (m *Manager) reload() error {
	m.reloading.Lock()
	defer m.reloading.Unlock()
	ctx, cancel := context.WithTimeout(m.life, engineWait)
	defer cancel()
	snaps, err := m.engine.Installed(ctx)
	if err != nil {
		m.mu.Lock()
		m.loadErr = err
		m.mu.Unlock()
		return err
	}
	before, after := m.installedSnaps(), map[string]*installedSnap{}
	for _, snap := range snaps {
		next := describeInstalled(snap, before[snap.Name])
		if len(snap.Services) > 0 {
			if states, err := m.engine.Services(ctx, snap); err == nil {
				next.services = states
			}
		}
		after[snap.Name] = next
	}
	m.mu.Lock()
	m.installed, m.loadErr = after, nil
	m.mu.Unlock()
	m.changed()
	if before == nil {
		close(m.loaded)
	}
	for name, snap := range after {
		m.surveyIfRestarted(before[name], snap)
		if known := before[name]; before != nil && (known == nil || known.Revision != snap.Revision || known.Channel != snap.Channel) {
			m.store.forgetUpdate(name)
		}
	}
	return nil
}

// describeInstalled reads a snap's own files only when its revision is new.
func describeInstalled(snap engine.Snap, known *installedSnap) *installedSnap {
	if known != nil && known.Dir == snap.Dir && known.InstalledAt.Equal(snap.InstalledAt) && known.meta.Name != "" {
		next := *known
		next.Snap = snap
		return &next
	}
	next := &installedSnap{Snap: snap}
	if meta, icon, err := snapfile.ReadDir(snap.Dir); err == nil {
		next.meta = meta
		if sum := sha256.Sum256(icon); len(icon) > 0 {
			next.iconHash = hex.EncodeToString(sum[:])
		}
	}
	return next
}

// readServices asks the engine now, and keeps the answer.
func (m *Manager) readServices(ctx context.Context, name string) ([]engine.ServiceState, error) {
	snap := m.installedSnaps()[name]
	if snap == nil || len(snap.Services) == 0 {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(ctx, engineWait)
	defer cancel()
	states, err := m.engine.Services(ctx, snap.Snap)
	if err != nil {
		return nil, err
	}
	before, after := m.amend(snap, func(next *installedSnap) { next.services = states })
	if before == nil {
		return states, nil
	}
	if slices.EqualFunc(before.services, states, sameCondition) {
		m.generation.Add(1) // Memory moves all the time, and is no news.
	} else {
		m.changed()
	}
	m.surveyIfRestarted(before, after)
	return states, nil
}

func sameCondition(a, b engine.ServiceState) bool {
	return a.Name == b.Name && a.State == b.State && a.Restarts == b.Restarts
}

// amend replaces a snap with an edited copy, unless its revision has changed since it was read.
func (m *Manager) amend(read *installedSnap, edit func(*installedSnap)) (before, after *installedSnap) {
	m.mu.Lock()
	defer m.mu.Unlock()
	before = m.installed[read.Name]
	if before == nil || before.Revision != read.Revision {
		return nil, nil
	}
	next := *before
	edit(&next)
	m.installed = maps.Clone(m.installed)
	m.installed[read.Name] = &next
	return before, &next
}

// installedSnaps gives a map that is never edited, and nil before the first load.
func (m *Manager) installedSnaps() map[string]*installedSnap {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.installed
}

// awaitLoaded keeps a Manager that knows nothing yet from saying that nothing is installed.
func (m *Manager) awaitLoaded(ctx context.Context) error {
	if m.installedSnaps() != nil {
		return nil
	}
	select {
	case <-m.loaded:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(firstLoadWait):
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.loadErr == nil {
		return refuse(KindUnavailable, "the %s engine is still starting: try again in a moment", m.engine.Name())
	}
	return m.engineFailed(m.loadErr)
}

func (s *installedSnap) held() bool { return s.HeldUntil.After(time.Now()) }
