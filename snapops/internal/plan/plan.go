// Package plan turns a request into the Ops that it needs, in order, or into a
// refusal. It is pure: whatever it has to know comes in a World.
package plan

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"webdm/internal/lazy"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/view"
)

// World is what a plan is made from.
type World struct {
	*view.State
	Now time.Time
	// Free is the room on the engine's disk, or negative if that is not known.
	Free int64
	// HasSettings is set when the engine has settings and interfaces.
	HasSettings bool
	// Store has what the Snap Store said of each snap that a plan has asked for with Unasked.
	Store map[string]Lookup
	// Plugs, Snapshots and SavesOnRemove are about the request's snap, for the actions that use them.
	Plugs         []engine.Plug
	Snapshots     []engine.Snapshot
	SavesOnRemove bool
}

// Lookup is the store's word on one snap. Both fields are empty if it has no such snap.
type Lookup struct {
	Listing *engine.Listing
	Err     error
}

// Unasked is the error of a plan that cannot be made until World.Store has these snaps.
type Unasked []string

func (u Unasked) Error() string { return "the store has not been asked for " + strings.Join(u, ", ") }

func (w World) lookup(name string) (*engine.Listing, error) {
	found, asked := w.Store[name]
	if w.HasStore && !asked {
		return nil, Unasked{name}
	}
	return found.Listing, found.Err
}

var channelPattern = lazy.Regexp(`^[a-zA-Z0-9][a-zA-Z0-9._/-]*$`)

// Make gives the job that a request asks for. It refuses with a *model.Error, or asks for more with Unasked.
func Make(w World, request model.Request) (jobs.Record, error) {
	for _, field := range []*string{&request.Version, &request.Channel, &request.Revision, &request.File} {
		*field = strings.TrimSpace(*field)
	}
	if request.Channel != "" && (len(request.Channel) > 128 || !channelPattern().MatchString(request.Channel)) {
		return jobs.Record{}, model.Refuse(model.KindInvalid, "%q is not a channel: use one such as stable or 2.0/edge", request.Channel)
	}
	if !w.HasStore && (request.Channel != "" || request.Action == model.Switch) {
		return jobs.Record{}, model.Unsupported(w.Engine, "channels")
	}
	if request.File != "" && (request.Channel != "" || request.Revision != "") || request.Channel != "" && request.Revision != "" {
		return jobs.Record{}, model.Refuse(model.KindInvalid, "give only one of file, channel and revision")
	}
	r, err := w.make(request)
	r.By, r.Unattended = request.By, request.Unattended
	return r, err
}

func (w World) make(request model.Request) (jobs.Record, error) {
	name := model.ParseName(request.Package).Snap
	snap, notInstalled := w.FindInstalled(request.Package)
	switch action := request.Action; {
	case action == model.UpgradeAll:
		return jobs.New(action, "", "Update all"), nil
	case action == model.Install:
		return w.install(request)
	case action == model.Forget:
		_, err := w.snapshot(name, request.Snapshot)
		return jobs.New(action, name, fmt.Sprintf("Delete snapshot %d of %s", request.Snapshot, name), forget(name, request.Snapshot)), err
	case action == model.Restore && w.Installed[name] == nil:
		return w.bringBack(name, request)
	case action == model.Remove && request.Purge && w.Installed[name] == nil && len(w.Snapshots) > 0:
		return w.purgeLeftovers(name), nil
	case notInstalled != nil:
		return jobs.Record{}, notInstalled
	case action == model.Upgrade:
		return w.upgrade(request, snap)
	case action == model.Remove:
		return w.remove(request, snap)
	case action == model.Start, action == model.Stop, action == model.Restart:
		return services(request, snap)
	}
	return w.simple(request, snap)
}

// Find gives a package by "name" or "name.publisher", from the store if it is not here.
func (w World) Find(typed string) (model.Package, error) {
	wanted := model.ParseName(typed)
	local, known := w.Packages[wanted.Snap]
	if files := w.Files(wanted.Snap); !known && len(files) > 0 && w.Abilities.WholeSystem && snapfile.ValidInstanceName(wanted.Snap) {
		local, known = w.FromCatalog(files[0]), true
		local.Name = wanted.Snap
	}
	if known && wanted.Fits(local) {
		return local, nil
	}
	if w.Installed[wanted.Snap] == nil && snapfile.ValidInstanceName(wanted.Snap) {
		listing, err := w.lookup(wanted.Snap)
		if err != nil {
			return model.Package{}, err
		}
		if listing != nil && wanted.Fits(view.FromStore(*listing)) {
			return w.WithActivity(view.FromStore(*listing)), nil
		}
	}
	return model.Package{}, model.Refuse(model.KindNotFound, "there is no package %q: search for it, or upload its .snap file", typed)
}

// FindInstalled is Find for a snap that has to be installed.
func (w World) FindInstalled(typed string) (*view.Snap, error) {
	wanted := model.ParseName(typed)
	if snap := w.Installed[wanted.Snap]; snap != nil && wanted.Fits(w.Packages[wanted.Snap]) {
		return snap, nil
	}
	return nil, model.Refuse(model.KindNotFound, "%q is not installed: list the installed packages to see their names", typed)
}

// MayReboot reports whether snapd may restart the device to change a snap of that type.
func MayReboot(snapType string) bool {
	return slices.Contains([]string{"kernel", "gadget", "base", "os", "snapd"}, snapType)
}
