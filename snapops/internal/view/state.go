package view

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"webdm/internal/order"
	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
)

// State is everything known locally at one generation. It is never edited.
type State struct {
	Engine    string
	Abilities engine.Abilities
	HasStore  bool
	Installed map[string]*Snap
	Wiring    engine.Wiring
	Choices   map[string]choices.Choice
	// Catalog holds the usable files of each name, newest first.
	Catalog map[string][]catalog.Entry
	Updates map[string]engine.Listing
	// Packages is made of the rest, and Sorted is the same by name.
	Packages map[string]model.Package
	Sorted   []model.Package

	generation   uint64
	activity     map[string]model.Job
	updatesKnown bool
}

// Current builds the State only if something has changed since the last.
func (v *View) Current() *State {
	generation := v.signal.Generation()
	v.mu.Lock()
	if s := v.state; s != nil && s.generation == generation {
		v.mu.Unlock()
		return s
	}
	s := &State{generation: generation, Installed: v.installed, Wiring: v.wiring, Catalog: map[string][]catalog.Entry{}}
	managed := v.managed
	v.mu.Unlock()

	s.Engine, s.Abilities, s.HasStore = v.engine.Name(), v.engine.Abilities(), v.Store != nil
	s.Choices, s.activity = v.sources.Choices.All(), v.sources.Activity()
	s.Updates, s.updatesKnown = v.Store.updates()
	for _, entry := range v.catalog.Entries() {
		if entry.Trusted || s.Abilities.Signatures {
			s.Catalog[entry.Info.Name] = append(s.Catalog[entry.Info.Name], entry)
		}
	}
	s.Merge()
	for name, last := range s.activity {
		if _, known := s.Packages[name]; !known && last.Status == model.JobRunning && last.Kind == string(model.Install) {
			s.Packages[name] = FromStore(*cmp.Or(v.Store.listed(name), &engine.Listing{Name: name, Type: "app"}))
		}
	}
	probations := v.sources.Probations()
	for name, p := range s.Packages {
		p.ManagedBy, p.ProbationUntil = managed[name], probations[name]
		s.Packages[name] = s.WithActivity(p)
	}
	// Sorting the names is far quicker than moving whole packages about.
	s.Sorted = slices.Grow(s.Sorted, len(s.Packages))
	for _, name := range slices.Sorted(maps.Keys(s.Packages)) {
		s.Sorted = append(s.Sorted, s.Packages[name])
	}

	v.mu.Lock()
	v.state = s
	v.mu.Unlock()
	return s
}

// Merge fills Packages in from what is installed and what is in the catalogue.
func (s *State) Merge() {
	s.Packages = map[string]model.Package{}
	for name, entries := range s.Catalog {
		s.Packages[name] = s.FromCatalog(entries[0])
	}
	users := map[string][]string{}
	for name, snap := range s.Installed {
		base := BaseOf(snap.Type, snap.Base)
		users[base] = append(users[base], name)
	}
	for name, snap := range s.Installed {
		p := s.fromInstalled(snap, s.Choices[name])
		p.Protected = protection(snap, users[name])
		s.Packages[name] = p
	}
}

// Files gives the catalogue's files of a snap or of a parallel instance, newest first.
func (s *State) Files(name string) []catalog.Entry {
	name, _ = snapfile.SplitInstance(name)
	return s.Catalog[name]
}

// Users names the snaps that plug into one, through that interface or, for an empty one, any.
func (s *State) Users(provider, through string) (users []string) {
	for _, connection := range s.Wiring.Connections {
		if connection.Provider == provider && (through == "" || connection.Interface == through) {
			users = append(users, connection.Snap)
		}
	}
	slices.Sort(users)
	return slices.Compact(users)
}

// FromStore describes a snap that only the store has.
func FromStore(listing engine.Listing) model.Package {
	return model.Package{
		Status: model.StatusUninstalled, Source: "store", Name: listing.Name, Version: listing.Version, Versions: newestFirst(listing.Version),
		Vendor: listing.Vendor, Publisher: listing.Publisher, Icon: cmp.Or(listing.IconURL, IconPath("")),
		Type: SpecType(listing.Type), SnapType: listing.Type, Confinement: listing.Confinement, Size: listing.Size, Price: listing.Price,
		Title: listing.Title, Summary: listing.Summary, Description: listing.Description,
	}
}

// FromCatalog describes a snap that is not installed by its newest file.
func (s *State) FromCatalog(entry catalog.Entry) model.Package {
	info := entry.Info
	return model.Package{
		Status: model.StatusUninstalled, Source: "catalog", Name: info.Name, Version: info.Version, Versions: newestFirst(s.fileVersions(info.Name)...),
		Vendor: info.Vendor, Icon: IconPath(entry.IconHash), Unsigned: entry.Unsigned,
		Type: SpecType(info.Type), SnapType: info.Type, Confinement: info.Confinement, Size: entry.Size,
		Title: info.Title, Summary: info.Summary, Description: info.Description,
	}
}

func (s *State) fromInstalled(snap *Snap, choice choices.Choice) model.Package {
	p := model.Package{
		Status: model.StatusInstalled, Name: snap.Name, Version: snap.Version, Revision: snap.Revision, Channel: snap.Channel,
		Vendor: cmp.Or(snap.Vendor, snap.Meta.Vendor), Publisher: snap.Publisher, Icon: IconPath(snap.iconHash),
		Type: SpecType(snap.Type), SnapType: snap.Type, Confinement: snap.Confinement, Size: snap.Size,
		Title: snap.Title, Summary: snap.Summary, Description: snap.Description,
		InstalledAt: snap.InstalledAt, Unsigned: snap.Unsigned, Disabled: snap.Disabled, Held: snap.Held(),
		Services: snap.services, External: snap.externals(choice.UI),
		Health: snap.health, HealthPolicy: choice.Health, AskFirst: choice.AskFirst, UsedBy: s.Users(snap.Name, ""),
	}
	if p.Held && snap.HeldUntil.Before(engine.Forever) {
		p.HeldUntil = snap.HeldUntil
	}
	if len(p.External) > 0 && p.External[0].UI {
		p.UIPort, p.UIURI = p.External[0].Port, p.External[0].Protocol
	}
	for i, kept := range slices.Backward(snap.Kept) {
		if kept.Version != snap.Version {
			p.Kept = append(p.Kept, kept.Version)
		}
		if kept.Revision != snap.Revision {
			p.KeptRevisions = append(p.KeptRevisions, model.Revision{Revision: kept.Revision, Version: kept.Version, Earlier: i < snap.Position(snap.Revision)})
		}
	}
	p.Kept = newestFirst(p.Kept...)
	offer := s.Offer(snap)
	p.UpdateVersion, p.UpdateAvailable, p.UpdateBlocked = offer.Version, offer.Version != "", offer.Blocked
	p.UpdateRejected = choice.Rejects(offer.Identities...)
	p.UpdateUnknown = !p.UpdateAvailable && !snap.Unsigned && !s.updatesKnown
	p.Versions = newestFirst(slices.Concat(p.Kept, s.fileVersions(snap.Name), []string{snap.Version, p.UpdateVersion})...)
	return p
}

func (s *State) fileVersions(name string) (versions []string) {
	for _, entry := range s.Files(name) {
		versions = append(versions, entry.Info.Version)
	}
	return versions
}

func newestFirst(versions ...string) []string {
	sorted := slices.DeleteFunc(append([]string{}, versions...), func(version string) bool { return version == "" })
	order.Sort(sorted, func(a, b string) int { return cmp.Or(snapfile.CompareVersions(b, a), strings.Compare(b, a)) })
	return slices.Compact(sorted)
}

// BaseOf names the snap that one of that type and base runs on, if any.
func BaseOf(snapType, base string) string {
	if snapType == "app" || snapType == "gadget" {
		base = cmp.Or(base, "core")
	}
	if base == "none" {
		return ""
	}
	return base
}

func protection(snap *Snap, users []string) string {
	switch {
	case snap.Name == model.Self:
		return "it is the manager that you are using"
	case snap.Type == "kernel", snap.Type == "gadget", snap.Type == "snapd":
		return "the device needs its " + snap.Type + " snap"
	case len(users) > 0:
		return "it is the base of " + slices.Min(users)
	}
	return ""
}

// WithActivity adds the package's running job, or the failure of its last one.
func (s *State) WithActivity(p model.Package) model.Package {
	switch last := s.activity[p.Name]; last.Status {
	case model.JobFailed:
		p.Error, p.FailedJob = last.Error, last.ID
	case model.JobRunning:
		return p.During(last)
	}
	return p
}
