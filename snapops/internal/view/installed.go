package view

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
)

const (
	// EngineWait bounds one read of the engine.
	EngineWait = 20 * time.Second
	// firstLoadWait bounds a request's wait for the first.
	firstLoadWait = 4 * time.Second
	// housekeeping is how often to look for what sends no event: ports that opened late, pages that fail, holds that ended.
	housekeeping = 5 * time.Minute
)

// Snap is what is known of one installed snap. It is replaced, never edited.
type Snap struct {
	engine.Snap
	// Meta is empty where the snap's files cannot be read.
	Meta     snapfile.Info
	iconHash string
	services []model.Service
	ports    map[int]openPort
	health   model.Health
}

// Held reports whether the snap's updates are held now.
func (s *Snap) Held() bool { return s.HeldUntil.After(time.Now()) }

// Position is a revision's place among those kept, oldest first, or -1.
func (s *Snap) Position(revision string) int {
	return slices.IndexFunc(s.Kept, func(kept engine.Revision) bool { return kept.Revision == revision })
}

// State gives a service's state as it was last read.
func (s *Snap) State(service string) string {
	if i := slices.Index(s.Services, service); i >= 0 && i < len(s.services) {
		return s.services[i].State
	}
	return "unknown"
}

// Service checks a service's name as someone typed it. An empty one stands for all.
func (s *Snap) Service(typed string) (string, error) {
	name := strings.TrimPrefix(strings.TrimSpace(typed), s.Name+".")
	if len(s.Services) == 0 {
		return "", model.Refuse(model.KindInvalid, "%s has no services", s.Name)
	}
	if name == "" || slices.Contains(s.Services, name) {
		return name, nil
	}
	if i := slices.IndexFunc(s.Services, func(known string) bool { return strings.EqualFold(known, name) }); i >= 0 {
		return s.Services[i], nil
	}
	return "", model.Refuse(model.KindNotFound, "%s has no service %q: it has %s", s.Name, typed, strings.Join(s.Services, ", "))
}

// staleness is what events have asked to be read again.
type staleness struct {
	snaps    bool
	services map[string]bool
}

// OnEvent has Run read again what an event names.
func (v *View) OnEvent(event engine.Event) {
	v.mu.Lock()
	v.stale.snaps = v.stale.snaps || event.Snaps
	if event.ServicesOf != "" {
		if v.stale.services == nil {
			v.stale.services = map[string]bool{}
		}
		v.stale.services[event.ServicesOf] = true
	}
	v.mu.Unlock()
	await.Wake(v.wake)
}

// Run keeps the View current until its context ends, reading a burst of events at once.
func (v *View) Run() {
	const burst = 50 * time.Millisecond
	rounds := time.NewTicker(housekeeping)
	defer rounds.Stop()
	v.Reload()
	for await.Sleep(v.life, burst) {
		v.Store.checkUpdates()
		v.sources.Spawn(v.identifyAll)
		select {
		case <-v.wake:
		case <-rounds.C:
			v.keepHouse()
		case <-v.life.Done():
			return
		}
		v.mu.Lock()
		stale := v.stale
		v.stale = staleness{}
		v.mu.Unlock()
		if stale.snaps {
			v.Reload()
		}
		for name := range stale.services {
			v.ReadServices(v.life, name)
		}
	}
}

func (v *View) keepHouse() {
	_ = v.reload() // It brings the snaps' own reports. The next round tries again.
	v.sources.Spawn(func() {
		v.freshen(v.life, housekeeping/2, func(string, *watch) (bool, bool) { return true, false })
	})
}

// Reload reads what is installed, and outlasts an engine that restarts.
func (v *View) Reload() {
	for delay := 100 * time.Millisecond; v.reload() != nil && await.Sleep(v.life, delay); {
		delay = min(2*delay, 2*time.Second)
	}
}

func (v *View) reload() error {
	v.reloading.Lock()
	defer v.reloading.Unlock()
	ctx, cancel := context.WithTimeout(v.life, EngineWait)
	defer cancel()
	snaps, err := v.engine.Installed(ctx)
	var wiring engine.Wiring
	if inspector, has := v.engine.(engine.Inspector); has && err == nil {
		wiring, err = inspector.Wiring(ctx)
	}
	if err != nil {
		v.mu.Lock()
		v.loadErr = err
		v.mu.Unlock()
		return err
	}
	before := v.replace(ctx, snaps, wiring)
	v.signal.Changed()
	if before == nil {
		close(v.loaded)
	}
	after := v.Installed()
	for name, snap := range after {
		if known := before[name]; before != nil && (known == nil || known.Revision != snap.Revision || known.Channel != snap.Channel) {
			v.Store.forgetUpdate(name)
		}
	}
	for name := range before {
		if after[name] == nil {
			v.sources.Choices.Amend(name, func(c *choices.Choice) { *c = choices.Choice{Snapshots: c.Snapshots} })
		}
	}
	await.Wake(v.news)
	return nil
}

// replace puts a new list in place together with its services, and gives the old one.
func (v *View) replace(ctx context.Context, snaps []engine.Snap, wiring engine.Wiring) (before map[string]*Snap) {
	v.reading.Lock()
	defer v.reading.Unlock()
	before = v.Installed()
	after, readings := map[string]*Snap{}, map[string]reading{}
	for _, snap := range snaps {
		after[snap.Name], readings[snap.Name] = describe(snap, before[snap.Name]), v.read(ctx, snap)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	for name, w := range v.watches {
		if after[name] == nil || after[name].Revision != before[name].Revision {
			w.stop()
			delete(v.watches, name)
		}
	}
	for name, snap := range after {
		w := v.watches[name]
		if w == nil {
			w = v.newWatch(snap)
			v.watches[name] = w
		}
		w.report = snap.Report
		v.takeReading(w, snap, readings[name])
	}
	v.installed, v.wiring, v.loadErr = after, wiring, nil
	return before
}

// describe reads a snap's own files only when its revision is new.
func describe(snap engine.Snap, known *Snap) *Snap {
	if known != nil && known.Dir == snap.Dir && known.InstalledAt.Equal(snap.InstalledAt) && known.Meta.Name != "" {
		return &Snap{Snap: snap, Meta: known.Meta, iconHash: known.iconHash}
	}
	next := &Snap{Snap: snap}
	if meta, icon, err := snapfile.ReadDir(snap.Dir); err == nil {
		next.Meta = meta
		if sum := sha256.Sum256(icon); len(icon) > 0 {
			next.iconHash = hex.EncodeToString(sum[:])
		}
	}
	return next
}

// AwaitLoaded keeps a View that knows nothing yet from saying that nothing is installed.
func (v *View) AwaitLoaded(ctx context.Context) error {
	if v.Installed() != nil {
		return nil
	}
	select {
	case <-v.loaded:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(firstLoadWait):
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if v.loadErr == nil {
		return model.Refuse(model.KindUnavailable, "the %s engine is still starting: try again in a moment", v.engine.Name())
	}
	return model.EngineFailed(v.engine.Name(), v.loadErr)
}
