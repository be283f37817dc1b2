package plan

import (
	"cmp"
	"slices"
	"strings"

	"webdm/internal/bytesize"
	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/view"
)

// delivery is the way that a revision gets onto the device. It has no steps when there is nothing to do.
type delivery struct {
	steps []engine.Op
	// size is the bytes that the steps bring.
	size    int64
	version string
	// confinements is by snap, and empty for one that only snapd can tell.
	confinements map[string]string
	origins      map[string]choices.Origin
	identities   []string
	// byHand marks a return to an earlier revision, and reboots a change that may restart the device.
	byHand, reboots bool
}

func (w World) install(request model.Request) (jobs.Record, error) {
	p, err := w.Find(request.Package)
	if err != nil {
		return jobs.Record{}, err
	}
	if p.Revision != "" {
		return jobs.Record{}, model.Refuse(model.KindAlreadyInstalled, "%s is already installed", p.Name)
	}
	var way delivery
	file, err := w.chosenFile(p.Name, request, nil)
	switch {
	case err != nil:
	case file != nil && p.Source == "catalog" && request.Channel == "":
		way, err = w.deliverFile(engine.Install, p.Name, file)
	default:
		way, err = w.deliverFromStore(engine.Install, p, request)
	}
	if err != nil {
		return jobs.Record{}, err
	}
	return w.record(model.Install, p.Name, "Install "+p.Name+" "+way.version, way, request)
}

func (w World) upgrade(request model.Request, snap *view.Snap) (jobs.Record, error) {
	if snap.Disabled {
		return jobs.Record{}, model.Refuse(model.KindConflict, "%s is disabled: enable it first", snap.Name)
	}
	way, err := w.deliverUpgrade(request, snap)
	if err != nil {
		return jobs.Record{}, err
	}
	action, summary := model.Upgrade, "Upgrade "+snap.Name
	named := request.Version != "" || request.File != ""
	if way.byHand || named && len(way.steps) > 0 && snapfile.CompareReleases(way.version, snap.Version) < 0 {
		action, summary = model.Revert, "Roll "+snap.Name+" back"
	}
	if way.version != "" {
		summary += " to " + way.version
	}
	// Consent that was given once stands.
	request.Classic = request.Classic || snap.Confinement == "classic"
	request.Devmode = request.Devmode || snap.Devmode
	way.reboots = way.reboots || MayReboot(snap.Type)
	r, err := w.record(action, snap.Name, summary, way, request)
	if len(way.steps) > 0 {
		r.Guard = &jobs.Guard{WayBack: WayBackTo(snap), Coming: way.identities, ByHand: way.byHand && !request.Unattended}
	}
	return r, err
}

// WayBackTo describes a snap's current revision as one to return to.
func WayBackTo(snap *view.Snap) jobs.WayBack {
	return jobs.WayBack{Revision: snap.Revision, Version: snap.Version, Classic: snap.Confinement == "classic", Devmode: snap.Devmode}
}

func (w World) deliverUpgrade(request model.Request, snap *view.Snap) (delivery, error) {
	switch {
	case request.Revision != "":
		return w.deliverKept(snap, request.Revision)
	case request.Channel != "" && snap.Unsigned:
		return delivery{}, model.Refuse(model.KindConflict, "%s came from an unsigned file, so the store cannot upgrade it: remove it and install it from the store", snap.Name)
	case request.Channel != "":
		return w.deliverFromStore(engine.Upgrade, w.Packages[snap.Name], request)
	case request.Version != "" || request.File != "":
		return w.deliverNamed(request, snap)
	}
	switch offer := w.Offer(snap); {
	case offer.File != nil:
		return w.deliverFile(engine.Upgrade, snap.Name, offer.File)
	case !w.HasStore || snap.Unsigned:
		return delivery{}, nil
	default:
		return w.deliverUpdate(snap, offer), nil
	}
}

// deliverUpdate leaves it to the store to say what is newer.
func (w World) deliverUpdate(snap *view.Snap, offer view.Offer) delivery {
	listing := w.Updates[snap.Name]
	return delivery{
		steps: []engine.Op{{Kind: engine.Upgrade, Snap: snap.Name}}, size: listing.Size, version: offer.Version, identities: offer.Identities,
		confinements: map[string]string{snap.Name: cmp.Or(listing.Confinement, snap.Confinement)},
	}
}

// deliverNamed knows a file by its bytes. Those of an earlier revision mean going back
// to it and its data, and any others mean their code with today's data.
func (w World) deliverNamed(request model.Request, snap *view.Snap) (delivery, error) {
	file, err := w.chosenFile(snap.Name, request, snap)
	if err != nil {
		return delivery{}, err
	}
	offer := w.Offer(snap)
	if request.File == "" && offer.File == nil && offer.Version == request.Version && (file == nil || !w.SameSource(file, snap)) {
		return w.deliverUpdate(snap, offer), nil
	}
	// Naming the installed version again asks for a mended file of it, and not for an older one.
	if request.File == "" && request.Version == snap.Version && (file == nil || !w.IsNewer(file, snap)) {
		return delivery{version: snap.Version}, nil
	}
	if file == nil {
		for _, kept := range slices.Backward(snap.Kept) {
			if kept.Version == request.Version {
				return w.deliverKept(snap, kept.Revision)
			}
		}
		return delivery{}, noSuchVersion(w.Packages[snap.Name], request.Version)
	}
	if w.IsFileOf(file, snap, snap.Revision) && len(file.Components) == 0 {
		return delivery{version: snap.Version}, nil
	}
	for _, kept := range slices.Backward(snap.Kept[:max(snap.Position(snap.Revision), 0)]) {
		if w.IsFileOf(file, snap, kept.Revision) && snapfile.CompareReleases(kept.Version, snap.Version) <= 0 {
			return w.deliverKept(snap, kept.Revision)
		}
	}
	if conflict := view.EpochConflict(file, snap); conflict != "" {
		return delivery{}, model.Refuse(model.KindConflict, "%s", conflict)
	}
	return w.deliverFile(engine.Upgrade, snap.Name, file)
}

func (w World) deliverKept(snap *view.Snap, revision string) (delivery, error) {
	position := snap.Position(revision)
	if position < 0 {
		return delivery{}, model.Refuse(model.KindNotFound, "%s has no revision %q on disk: read the package to see those that are kept", snap.Name, revision)
	}
	way := delivery{version: snap.Kept[position].Version}
	if revision != snap.Revision {
		way.steps, way.identities = []engine.Op{{Kind: engine.Revert, Snap: snap.Name, Revision: revision}}, w.Identities(snap, revision)
		way.confinements, way.byHand = map[string]string{snap.Name: snap.Confinement}, position < snap.Position(snap.Revision)
	}
	return way, nil
}

// chosenFile gives the file that a request names, or the newest of its version, or nil.
func (w World) chosenFile(name string, request model.Request, installed *view.Snap) (*catalog.Entry, error) {
	if request.File == "" {
		return w.file(name, request.Version, installed), nil
	}
	files := w.Files(name)
	i := slices.IndexFunc(files, func(file catalog.Entry) bool { return file.File == request.File })
	if i < 0 || request.Version != "" && files[i].Info.Version != request.Version {
		return nil, model.Refuse(model.KindNotFound, "the catalogue has no file %.100q of %s: list it to see its files", request.File, strings.TrimSpace(name+" "+request.Version))
	}
	return &files[i], nil
}

// file takes an empty version for any, and prefers the source of the installed snap, if there is one.
func (w World) file(name, version string, installed *view.Snap) (found *catalog.Entry) {
	files := w.Files(name)
	for i := range files {
		if version != "" && files[i].Info.Version != version {
			continue
		}
		if installed == nil || w.SameSource(&files[i], installed) {
			return &files[i]
		}
		found = cmp.Or(found, &files[i])
	}
	return found
}

func noSuchVersion(p model.Package, version string) error {
	return model.Refuse(model.KindNotFound, "%s has no version %q here: choose among %s, or upload its file", p.Name, version, strings.Join(p.Versions, ", "))
}

// record checks the consents and the disk.
func (w World) record(action model.Action, name, summary string, way delivery, request model.Request) (jobs.Record, error) {
	r := jobs.New(action, name, strings.TrimSpace(summary), way.steps...)
	r.Version, r.Origins, r.Reboots = way.version, way.origins, way.reboots && len(way.steps) > 0
	for i, step := range r.Steps {
		confinement, brings := way.confinements[step.Snap]
		if !brings || step.Kind == engine.Connect || step.Kind == engine.Restart {
			continue
		}
		if confinement == "classic" && !request.Classic {
			return r, model.Refuse(model.KindNeedsClassic, "%s uses classic confinement, so it can read and change everything on the device: ask again with classic to allow that", step.Snap)
		}
		if confinement == "devmode" && w.Abilities.Confinement && !request.Devmode {
			return r, model.Refuse(model.KindNeedsDevmode, "%s is in development mode, so nothing keeps it from reading and changing everything on the device: an admin can ask again with devmode to allow that", step.Snap)
		}
		r.Steps[i].Classic = request.Classic && (confinement == "classic" || confinement == "")
		// A snap that was installed by hand in devmode stays so, whatever its file says.
		stays := w.Installed[step.Snap] != nil && w.Installed[step.Snap].Devmode && w.Installed[step.Snap].Confinement != "devmode"
		r.Steps[i].Devmode = request.Devmode && !r.Steps[i].Classic && (confinement == "devmode" || confinement == "" || stays)
	}
	return r, w.checkSpace(name, way.size)
}

// SpaceMargin is the room that any change leaves free.
const SpaceMargin = 8 << 20

func (w World) checkSpace(name string, size int64) error {
	if needed := w.Abilities.SpaceFactor*size + SpaceMargin; size > 0 && w.Free >= 0 && w.Free < needed {
		return model.Refuse(model.KindDiskFull, "%s needs about %s free, and the disk has %s: remove something first, or see what \"webdm clean\" can free", name, bytesize.Format(needed), bytesize.Format(w.Free))
	}
	return nil
}
