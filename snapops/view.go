package snapops

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

// selfName is the name of the snap that webdm ships as.
const selfName = "webdm"

// view is everything known locally at one generation. It is never edited.
type view struct {
	generation uint64
	installed  map[string]*installedSnap
	// files holds the catalogue's usable entries of each name, newest first.
	files    map[string][]catalog.Entry
	updates  map[string]engine.Listing
	activity map[string]Job
	packages map[string]Package
	sorted   []Package
}

func (m *Manager) currentView() *view {
	generation := m.generation.Load()
	m.mu.Lock()
	if v := m.view; v != nil && v.generation == generation {
		m.mu.Unlock()
		return v
	}
	v := &view{generation: generation, installed: m.installed, activity: m.lastJobs(), packages: map[string]Package{}}
	choices, managed := m.choices, m.managed
	m.mu.Unlock()

	v.updates, v.files = m.store.updates(), map[string][]catalog.Entry{}
	for _, entry := range m.catalog.Entries() {
		if entry.Trusted || m.checksSignatures() {
			v.files[entry.Info.Name] = append(v.files[entry.Info.Name], entry)
		}
	}
	for name, entries := range v.files {
		v.packages[name] = v.fromCatalog(entries[0])
	}
	users := v.baseUsers()
	for name, snap := range v.installed {
		p := v.fromInstalled(snap, choices[name])
		p.Protected = protection(snap, users[name])
		v.packages[name] = p
	}
	for name, last := range v.activity {
		if _, known := v.packages[name]; !known && last.Status == JobRunning && last.Kind == string(Install) {
			v.packages[name] = fromStore(*cmp.Or(m.store.listed(name), &engine.Listing{Name: name, Type: "app"}))
		}
	}
	for name, p := range v.packages {
		p.ManagedBy = managed[name]
		v.packages[name] = v.withActivity(p)
	}
	v.sorted = slices.SortedFunc(maps.Values(v.packages), func(a, b Package) int { return strings.Compare(a.Name, b.Name) })

	m.mu.Lock()
	m.view = v
	m.mu.Unlock()
	return v
}

func (m *Manager) checksSignatures() bool { return m.store != nil }

func fromStore(listing engine.Listing) Package {
	return Package{
		Status: StatusUninstalled, Source: "store", Name: listing.Name, Version: listing.Version, Versions: newestFirst(listing.Version),
		Vendor: listing.Vendor, Publisher: listing.Publisher, Icon: cmp.Or(listing.IconURL, iconPath("")),
		Type: specType(listing.Type), SnapType: listing.Type, Confinement: listing.Confinement, Size: listing.Size, Price: listing.Price,
		Title: listing.Title, Summary: listing.Summary, Description: listing.Description,
	}
}

func (v *view) fromCatalog(entry catalog.Entry) Package {
	info := entry.Info
	return Package{
		Status: StatusUninstalled, Source: "catalog", Name: info.Name, Version: info.Version, Versions: newestFirst(v.fileVersions(info.Name)...),
		Vendor: info.Vendor, Icon: iconPath(entry.IconHash), Unsigned: entry.Unsigned,
		Type: specType(info.Type), SnapType: info.Type, Confinement: info.Confinement, Size: entry.Size,
		Title: info.Title, Summary: info.Summary, Description: info.Description,
	}
}

func (v *view) fromInstalled(snap *installedSnap, choice choice) Package {
	p := Package{
		Status: StatusInstalled, Name: snap.Name, Version: snap.Version, Revision: snap.Revision, Channel: snap.Channel,
		Vendor: cmp.Or(snap.Vendor, snap.meta.Vendor), Publisher: snap.Publisher, Icon: iconPath(snap.iconHash),
		Type: specType(snap.Type), SnapType: snap.Type, Confinement: snap.Confinement, Size: snap.Size,
		Title: snap.Title, Summary: snap.Summary, Description: snap.Description,
		InstalledAt: snap.InstalledAt, Unsigned: snap.Unsigned, Disabled: snap.Disabled, Held: snap.held(),
		Services: publicServices(snap.Snap, snap.services), External: snap.externals(choice.UI),
	}
	if p.Held && snap.HeldUntil.Before(engine.Forever) {
		p.HeldUntil = snap.HeldUntil
	}
	if len(p.External) > 0 && p.External[0].UI {
		p.UIPort, p.UIURI = p.External[0].Port, p.External[0].Protocol
	}
	for _, kept := range snap.Kept {
		if kept.Version != snap.Version {
			p.Kept = append(p.Kept, kept.Version)
		}
	}
	p.Kept = newestFirst(p.Kept...)
	p.UpdateVersion, _ = v.update(snap)
	p.UpdateAvailable = p.UpdateVersion != ""
	p.UpdateRejected = p.UpdateAvailable && slices.Contains(choice.Rejected, p.UpdateVersion)
	p.Versions = newestFirst(slices.Concat(p.Kept, v.fileVersions(snap.Name), []string{snap.Version, p.UpdateVersion})...)
	return p
}

// update gives the version that an upgrade would bring, if any, and its file unless it comes from the store.
func (v *view) update(snap *installedSnap) (string, *catalog.Entry) {
	// The store judges by revision, so its update counts whatever its version is called.
	offered := v.updates[snap.Name].Version
	files := v.files[snap.Name]
	if len(files) > 0 && newer(files[0].Info.Version, snap.Version) && (offered == "" || !newer(offered, files[0].Info.Version)) {
		return files[0].Info.Version, &files[0]
	}
	return offered, nil
}

// file finds a version in the catalogue; an empty version means the newest.
func (v *view) file(name, version string) *catalog.Entry {
	for i, entry := range v.files[name] {
		if version == "" || entry.Info.Version == version {
			return &v.files[name][i]
		}
	}
	return nil
}

func (v *view) fileVersions(name string) (versions []string) {
	for _, entry := range v.files[name] {
		versions = append(versions, entry.Info.Version)
	}
	return versions
}

func newer(a, b string) bool { return snapfile.CompareVersions(a, b) > 0 }

func newestFirst(versions ...string) []string {
	sorted := slices.DeleteFunc(append([]string{}, versions...), func(version string) bool { return version == "" })
	slices.SortFunc(sorted, func(a, b string) int { return cmp.Or(snapfile.CompareVersions(b, a), strings.Compare(b, a)) })
	return slices.Compact(sorted)
}

// baseOf names the snap that one of that type and base runs on, if any.
func baseOf(snapType, base string) string {
	if snapType == "app" || snapType == "gadget" {
		base = cmp.Or(base, "core")
	}
	if base == "none" {
		return ""
	}
	return base
}

func (v *view) baseUsers() map[string][]string {
	users := map[string][]string{}
	for name, snap := range v.installed {
		base := baseOf(snap.Type, snap.Base)
		users[base] = append(users[base], name)
	}
	return users
}

func protection(snap *installedSnap, users []string) string {
	switch {
	case snap.Name == selfName:
		return "it is the manager that you are using"
	case snap.Type == "kernel", snap.Type == "gadget", snap.Type == "snapd":
		return "the device needs its " + snap.Type + " snap"
	case len(users) > 0:
		return "it is the base of " + slices.Min(users)
	}
	return ""
}

// withActivity adds the package's running job, or the failure of its last one.
func (v *view) withActivity(p Package) Package {
	switch last := v.activity[p.Name]; last.Status {
	case JobFailed:
		p.Error, p.FailedJob = last.Error, last.ID
	case JobRunning:
		return p.During(last)
	}
	return p
}

// During gives the package as it shows while job is changing it.
func (p Package) During(job Job) Package {
	p.Job, p.Progress, p.DownloadProgress, p.StatusMessage = job.ID, &job.Progress, &job.DownloadProgress, job.Message
	p.Error, p.FailedJob = "", ""
	switch Action(job.Kind) {
	case Install:
		p.Status = StatusInstalling
	case Remove:
		p.Status = StatusUninstalling
	case Upgrade, revert:
		p.Status = StatusUpdating
		if !p.installed() {
			p.Status = StatusInstalling // A new base that the upgrade needs.
		}
	}
	return p
}
