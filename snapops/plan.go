package snapops

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/engine"
)

// delivery is the way that a version gets onto the device: the steps, and the bytes that they bring.
type delivery struct {
	steps                []engine.Op
	size                 int64
	version, confinement string
}

func (m *Manager) planInstall(ctx context.Context, request Request) (record, error) {
	p, err := m.find(ctx, request.Package, changePatience)
	if err != nil {
		return record{}, err
	}
	if p.installed() {
		return record{}, refuse(KindAlreadyInstalled, "%s is already installed", p.Name)
	}
	var way delivery
	v := m.currentView()
	if file := v.file(p.Name, request.Version); file != nil && p.Source == "catalog" && request.Channel == "" {
		way, err = m.deliverFile(ctx, v, engine.Install, file)
	} else {
		way, err = m.deliverFromStore(ctx, engine.Install, p, request)
	}
	if err != nil {
		return record{}, err
	}
	return m.recordDelivery(Install, p.Name, "Install "+p.Name+" "+way.version, way, request.Classic)
}

func (m *Manager) planUpgrade(ctx context.Context, request Request, snap *installedSnap) (record, error) {
	if snap.Disabled {
		return record{}, refuse(KindConflict, "%s is disabled: enable it first", snap.Name)
	}
	way, err := m.deliverUpgrade(ctx, request, snap)
	if err != nil {
		return record{}, err
	}
	action, summary := Upgrade, "Upgrade "+snap.Name
	if way.version != "" && newer(snap.Version, way.version) && request.Version != "" {
		action, summary = revert, "Roll "+snap.Name+" back"
	}
	if way.version != "" {
		summary += " to " + way.version
	}
	wasClassic := snap.Confinement == "classic"
	r, err := m.recordDelivery(action, snap.Name, summary, way, request.Classic || wasClassic)
	// A rollback is the owner's way out, so it is not watched and undone in turn.
	r.Guard = &guard{Revision: snap.Revision, Version: snap.Version, Classic: wasClassic, Armed: action == revert || len(way.steps) == 0}
	return r, err
}

// deliverUpgrade gives no steps when there is nothing to do.
func (m *Manager) deliverUpgrade(ctx context.Context, request Request, snap *installedSnap) (delivery, error) {
	v := m.currentView()
	wanted := request.Version
	offered, newest := v.update(snap)
	file, kept := v.file(snap.Name, wanted), snap.keptRevision(wanted)
	switch {
	case request.Channel != "":
	case wanted == "" && newest != nil:
		return m.deliverFile(ctx, v, engine.Upgrade, newest)
	case wanted == "" && (m.store == nil || snap.Unsigned), wanted == snap.Version:
		return delivery{version: wanted}, nil
	case wanted == "", wanted == offered && file == nil:
		listing := v.updates[snap.Name]
		step := engine.Op{Kind: engine.Upgrade, Snap: snap.Name}
		return delivery{steps: []engine.Op{step}, size: listing.Size, version: offered, confinement: cmp.Or(listing.Confinement, snap.Confinement)}, nil
	// Going forward takes the data along, and going back returns to the data of that time.
	case file != nil && (kept == "" || newer(wanted, snap.Version)):
		return m.deliverFile(ctx, v, engine.Upgrade, file)
	case kept != "":
		step := engine.Op{Kind: engine.Revert, Snap: snap.Name, Revision: kept}
		return delivery{steps: []engine.Op{step}, version: wanted, confinement: snap.Confinement}, nil
	}
	if snap.Unsigned && request.Channel != "" {
		return delivery{}, refuse(KindConflict, "%s came from an unsigned file, so the store cannot upgrade it: remove it and install it from the store", snap.Name)
	}
	if snap.Unsigned || request.Channel == "" {
		return delivery{}, noSuchVersion(v.packages[snap.Name], wanted)
	}
	return m.deliverFromStore(ctx, engine.Upgrade, v.packages[snap.Name], request)
}

// keptRevision finds the last revision on disk of a version.
func (s *installedSnap) keptRevision(version string) string {
	for _, kept := range slices.Backward(s.Kept) {
		if kept.Version == version {
			return kept.Revision
		}
	}
	return ""
}

func noSuchVersion(p Package, version string) error {
	return refuse(KindNotFound, "%s has no version %q here: choose among %s, or upload its file", p.Name, version, strings.Join(p.Versions, ", "))
}

func (m *Manager) deliverFromStore(ctx context.Context, kind engine.Kind, p Package, request Request) (delivery, error) {
	listing, err := m.store.lookup(ctx, p.Name, changePatience)
	switch {
	case err != nil:
		return delivery{}, err
	case listing == nil && request.Channel != "":
		return delivery{}, refuse(KindNotFound, "the Snap Store has no %s, so it has no channels", p.Name)
	case listing == nil:
		return delivery{}, noSuchVersion(p, request.Version)
	}
	way := delivery{steps: []engine.Op{{Kind: kind, Snap: p.Name, Channel: request.Channel}}, size: listing.Size}
	if request.Channel == "" {
		way.version, way.confinement = listing.Version, listing.Confinement
	}
	// snapd resolves a channel that is not listed, such as a branch, and then speaks for it.
	for _, channel := range listing.Channels {
		if channel.Name == request.Channel || channel.Name == "latest/"+request.Channel {
			way.version, way.confinement = channel.Version, channel.Confinement
		}
	}
	if request.Version != "" && request.Version != way.version {
		return way, noSuchVersion(p, request.Version)
	}
	return way, nil
}

// deliverFile puts first what snapd would otherwise fetch by itself, and wait for in vain when offline.
func (m *Manager) deliverFile(ctx context.Context, v *view, kind engine.Kind, file *catalog.Entry) (delivery, error) {
	info := file.Info
	if m.store == nil && info.Type != "app" {
		return delivery{}, m.unsupported("use for a snap of the type " + info.Type)
	}
	way := delivery{version: info.Version, confinement: info.Confinement}
	add := func(kind engine.Kind, file *catalog.Entry) {
		way.size += file.Size
		way.steps = append(way.steps, engine.Op{Kind: kind, Snap: file.Info.Name, File: file.Path, Assertions: file.Assertions, Unsigned: file.Unsigned})
	}
	var missing []string
	for _, needed := range m.prerequisites(v, info.Type, info.Base) {
		if file := v.file(needed, ""); file != nil {
			add(engine.Install, file)
		} else if listing, _ := m.store.lookup(ctx, needed, readPatience); listing == nil {
			missing = append(missing, needed)
		}
	}
	if len(missing) > 0 {
		return way, refuse(KindMissingBase, "%s needs the snap %s, which is not installed, not in the catalogue and not to be had from the store: upload it too",
			info.Name, strings.Join(missing, " and the snap "))
	}
	add(kind, file)
	return way, nil
}

// prerequisites is empty on the builtin engine, where apps run on the host's libraries.
func (m *Manager) prerequisites(v *view, snapType, base string) (needed []string) {
	if m.store == nil || snapType != "app" {
		return nil
	}
	base = baseOf(snapType, base)
	if base != "core" && v.installed["core"] == nil && v.installed["snapd"] == nil {
		needed = append(needed, "snapd")
	}
	if base != "" && v.installed[base] == nil {
		needed = append(needed, base)
	}
	return needed
}

func (m *Manager) recordDelivery(action Action, name, summary string, way delivery, classicAllowed bool) (record, error) {
	r := newRecord(action, name, strings.TrimSpace(summary), way.steps...)
	r.Version = way.version
	if len(way.steps) == 0 {
		return r, nil
	}
	if way.confinement == "classic" && !classicAllowed {
		return r, refuse(KindNeedsClassic, "%s uses classic confinement, so it can read and change everything on the device: ask again with classic to allow that", name)
	}
	r.Steps[len(r.Steps)-1].Classic = classicAllowed && (way.confinement == "classic" || way.confinement == "")
	return r, m.checkSpace(name, way.size)
}

// checkSpace allows for an image that is unpacked, or for the two copies that snapd makes of one.
func (m *Manager) checkSpace(name string, size int64) error {
	const margin = 8 << 20
	dir, needed := m.config.Dir, 3*size+margin
	if m.store != nil {
		dir, needed = "/var/lib/snapd", 2*size+margin
	}
	var disk syscall.Statfs_t
	if size == 0 || syscall.Statfs(dir, &disk) != nil {
		return nil
	}
	if free := int64(disk.Bavail * uint64(disk.Bsize)); free < needed {
		return refuse(KindDiskFull, "%s needs about %s free, and the disk has %s: remove something first", name, megabytes(needed), megabytes(free))
	}
	return nil
}

func megabytes(bytes int64) string { return fmt.Sprintf("%d MB", bytes/1e6) }
