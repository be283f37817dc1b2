package snapops

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/view"
)

const maxSearchLength = 200

// Filter narrows a list. Its zero value gives every local package and the store's featured ones.
type Filter struct {
	// Types takes the specification's words and today's, also joined by commas.
	Types         []string
	InstalledOnly bool
	// Search is words that must all occur. The store judges its own results.
	Search string
}

// List gives the local packages by name, then the store's in its order. It waits
// for the store only briefly, and says whether its part may be missing.
func (m *Manager) List(ctx context.Context, filter Filter) ([]Package, StoreState, error) {
	types, err := view.CleanTypes(filter.Types)
	if err != nil {
		return nil, "", err
	}
	if len(filter.Search) > maxSearchLength {
		return nil, "", model.Refuse(KindInvalid, "a search can have at most %d characters", maxSearchLength)
	}
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return nil, "", err
	}
	words := strings.Fields(strings.ToLower(filter.Search))
	state := m.view.Store.State()
	var offered []Package
	if state != StoreNone && !filter.InstalledOnly {
		listings, err := m.view.Store.Browse(ctx, strings.Join(words, " "), view.ListPatience)
		if state = StoreOK; err != nil {
			state = m.view.Store.Explain(err)
		}
		for _, listing := range listings {
			offered = append(offered, view.FromStore(listing))
		}
	}
	v, list, listed := m.view.Current(), []Package{}, map[string]bool{}
	add := func(p Package) {
		if hasType(p, types) && !listed[p.Name] && (!filter.InstalledOnly || p.Revision != "") {
			list, listed[p.Name] = append(list, p), true
		}
	}
	for _, p := range v.Sorted {
		if mentions(p, words) || slices.ContainsFunc(offered, func(other Package) bool { return other.Name == p.Name }) {
			add(p)
		}
	}
	for _, p := range offered {
		add(v.WithActivity(p))
	}
	return list, state, nil
}

func hasType(p Package, types []string) bool {
	return len(types) == 0 || slices.Contains(types, p.Type) || slices.Contains(types, p.SnapType)
}

func mentions(p Package, words []string) bool {
	if len(words) == 0 {
		return true
	}
	text := strings.ToLower(strings.Join([]string{p.Name, p.Title, p.Summary, p.Description, p.Vendor}, "\n"))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

// Store says whether the Snap Store answers, and asks it if the last answer is old.
func (m *Manager) Store(ctx context.Context) StoreState {
	if m.view.Store != nil {
		_, _ = m.view.Store.Browse(ctx, "", view.Patience) // It sets the state.
	}
	return m.view.Store.State()
}

// CheckUpdates asks the store for updates now, rather than at the next regular check.
func (m *Manager) CheckUpdates(ctx context.Context) error {
	if err := m.view.Store.CheckUpdatesNow(ctx, view.JobPatience); err != nil {
		return model.Refuse(KindStoreUnreachable, "cannot ask the Snap Store for updates (%v): check the device's connection", err)
	}
	return nil
}

// CheckHealth looks again at the snaps that nobody has looked at for ten seconds, since a page
// that begins to fail sends no event. The looks go on if ctx ends first, and OnChange tells of what they find.
func (m *Manager) CheckHealth(ctx context.Context) { m.view.Freshen(ctx, 10*time.Second, "") }

// Get finds a package by "name" or "name.publisher", if it passes the filter's Types and InstalledOnly.
func (m *Manager) Get(ctx context.Context, name string, filter Filter) (Package, error) {
	types, err := view.CleanTypes(filter.Types)
	if err != nil {
		return Package{}, err
	}
	snap, err := m.findInstalled(ctx, name)
	if refusal, _ := errors.AsType[*Error](err); err != nil && (filter.InstalledOnly || refusal == nil || refusal.Kind != KindNotFound) {
		return Package{}, err
	}
	if snap != nil && len(snap.Services) > 0 {
		// Memory and answers send no event, so they are read now, but not waited for.
		brief, cancel := context.WithTimeout(ctx, 250*time.Millisecond)
		defer cancel()
		m.view.ReadServices(brief, snap.Name)
		m.view.Freshen(brief, time.Second, snap.Name)
	}
	p, err := m.find(ctx, name)
	if err == nil && !hasType(p, types) {
		return Package{}, model.Refuse(KindNotFound, "%s has the type %s, which the filter leaves out", p.Name, p.Type)
	}
	return p, err
}

// Local gives a package that is installed, in the catalogue or being installed, without waiting for anything.
func (m *Manager) Local(name string) (Package, bool) {
	wanted := model.ParseName(name)
	if p, known := m.view.Current().Packages[wanted.Snap]; known && wanted.Fits(p) {
		return p, true
	}
	return Package{}, false
}

func (m *Manager) find(ctx context.Context, typed string) (Package, error) {
	return withStore(ctx, m, plan.World{}, func(w plan.World) (Package, error) { return w.Find(typed) })
}

func (m *Manager) findInstalled(ctx context.Context, typed string) (*view.Snap, error) {
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return nil, err
	}
	return plan.World{State: m.view.Current()}.FindInstalled(typed)
}
