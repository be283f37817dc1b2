package snapops

import (
	"context"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/snapfile"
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
	types, err := cleanTypes(filter.Types)
	if err != nil {
		return nil, "", err
	}
	if len(filter.Search) > maxSearchLength {
		return nil, "", refuse(KindInvalid, "a search can have at most %d characters", maxSearchLength)
	}
	if err := m.awaitLoaded(ctx); err != nil {
		return nil, "", err
	}
	words := strings.Fields(strings.ToLower(filter.Search))
	state := m.store.currentState()
	var offered []Package
	if m.store != nil && !filter.InstalledOnly {
		listings, err := m.store.browse(ctx, strings.Join(words, " "))
		if state = StoreOK; err != nil {
			state = StoreUnreachable
		}
		for _, listing := range listings {
			offered = append(offered, fromStore(listing))
		}
	}
	v, list, listed := m.currentView(), []Package{}, map[string]bool{}
	add := func(p Package) {
		if p.hasType(types) && !listed[p.Name] && (!filter.InstalledOnly || p.installed()) {
			list, listed[p.Name] = append(list, p), true
		}
	}
	for _, p := range v.sorted {
		if p.mentions(words) || slices.ContainsFunc(offered, func(other Package) bool { return other.Name == p.Name }) {
			add(p)
		}
	}
	for _, p := range offered {
		add(v.withActivity(p))
	}
	return list, state, nil
}

// Store says whether the Snap Store answers, and asks it if the last answer is old.
func (m *Manager) Store(ctx context.Context) StoreState {
	if m.store != nil {
		_, _ = m.store.browse(ctx, "") // It sets the state.
	}
	return m.store.currentState()
}

// CheckUpdates asks the store for updates now, rather than at the next regular check.
func (m *Manager) CheckUpdates(ctx context.Context) error {
	if err := m.store.checkUpdatesNow(ctx); err != nil {
		return refuse(KindStoreUnreachable, "cannot ask the Snap Store for updates (%v): check the device's connection", err)
	}
	return nil
}

// Get finds a package by "name" or "name.publisher", if it passes the filter's Types and InstalledOnly.
func (m *Manager) Get(ctx context.Context, name string, filter Filter) (Package, error) {
	types, err := cleanTypes(filter.Types)
	if err != nil {
		return Package{}, err
	}
	p, err := m.get(ctx, name, filter.InstalledOnly)
	if err == nil && !p.hasType(types) {
		return Package{}, refuse(KindNotFound, "%s has the type %s, which the filter leaves out", p.Name, p.Type)
	}
	return p, err
}

// Local gives a package that is installed, in the catalogue or being installed, without waiting for anything.
func (m *Manager) Local(name string) (Package, bool) {
	wanted := parseName(name)
	if p, known := m.currentView().packages[wanted.name]; known && wanted.fits(p) {
		return p, true
	}
	return Package{}, false
}

func (m *Manager) get(ctx context.Context, name string, installedOnly bool) (Package, error) {
	if !installedOnly {
		if p, err := m.find(ctx, name, readPatience); err != nil || !p.installed() {
			return p, err
		}
	}
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return Package{}, err
	}
	// Memory sends no event, so it is read now, but not waited for.
	brief, cancel := context.WithTimeout(ctx, 250*time.Millisecond)
	defer cancel()
	_, _ = m.readServices(brief, snap.Name)
	return m.find(ctx, snap.Name, readPatience)
}

// packageName is a name as someone typed it.
type packageName struct{ name, publisher string }

func parseName(typed string) packageName {
	name, publisher, _ := strings.Cut(strings.ToLower(strings.TrimSpace(typed)), ".")
	return packageName{name, publisher}
}

func (n packageName) fits(p Package) bool {
	// A file carries a vendor's name, but no store account.
	return n.publisher == "" || strings.EqualFold(p.Publisher, n.publisher) || p.Publisher == "" && strings.EqualFold(p.Vendor, n.publisher)
}

func (m *Manager) find(ctx context.Context, typed string, patience time.Duration) (Package, error) {
	if err := m.awaitLoaded(ctx); err != nil {
		return Package{}, err
	}
	wanted, v := parseName(typed), m.currentView()
	local, known := v.packages[wanted.name]
	if known && wanted.fits(local) {
		return local, nil
	}
	if !local.installed() && snapfile.ValidName(wanted.name) {
		listing, err := m.store.lookup(ctx, wanted.name, patience)
		if err != nil {
			return Package{}, err
		}
		if listing != nil && wanted.fits(fromStore(*listing)) {
			return v.withActivity(fromStore(*listing)), nil
		}
	}
	return Package{}, refuse(KindNotFound, "there is no package %q: search for it, or upload its .snap file", typed)
}

func (m *Manager) findInstalled(ctx context.Context, typed string) (*installedSnap, error) {
	if err := m.awaitLoaded(ctx); err != nil {
		return nil, err
	}
	wanted, v := parseName(typed), m.currentView()
	if snap := v.installed[wanted.name]; snap != nil && wanted.fits(v.packages[wanted.name]) {
		return snap, nil
	}
	return nil, refuse(KindNotFound, "%q is not installed: list the installed packages to see their names", typed)
}
