package plan

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// simple plans an action that leaves the revision as it is.
func (w World) simple(request model.Request, snap *view.Snap) (jobs.Record, error) {
	op := engine.Op{Kind: engine.Kind(request.Action), Snap: snap.Name}
	summary, err := w.completeOp(request, snap, &op)
	r := jobs.New(request.Action, snap.Name, summary, op)
	if request.Action == model.Restore && len(snap.Services) > 0 && !snap.Disabled {
		// Running services would go on with the data that was replaced.
		r.Steps = append(r.Steps, engine.Op{Kind: engine.Restart, Snap: snap.Name})
	}
	return r, err
}

// completeOp checks and fills in the one step of a simple action, and describes it.
func (w World) completeOp(request model.Request, snap *view.Snap, op *engine.Op) (summary string, err error) {
	switch request.Action {
	case model.Enable, model.Disable:
		if snap.Disabled == (request.Action == model.Disable) {
			return "", model.Refuse(model.KindConflict, "%s is already %sd", snap.Name, request.Action)
		}
		if request.Action == model.Disable {
			err = w.checkUnprotected(model.Disable, snap)
		}
		return capitalised(request.Action) + " " + snap.Name, err
	case model.Hold:
		if op.Until = request.Until; op.Until.IsZero() {
			op.Until = engine.Forever
		} else if op.Until.Before(w.Now) {
			err = model.Refuse(model.KindInvalid, "a hold cannot end in the past: the device's clock says %s", w.Now.Format(time.RFC3339))
		}
		return "Hold the updates of " + snap.Name, err
	case model.Unhold:
		return "Release the hold on " + snap.Name, nil
	case model.Switch:
		if op.Channel = request.Channel; op.Channel == "" {
			err = model.Refuse(model.KindInvalid, "name a channel, such as stable")
		}
		return fmt.Sprintf("Switch %s to %s", snap.Name, op.Channel), err
	case model.Configure:
		if !w.HasSettings {
			err = model.Unsupported(w.Engine, "settings")
		} else if len(request.Settings) == 0 {
			err = model.Refuse(model.KindInvalid, "give at least one setting")
		}
		op.Settings = request.Settings
		return fmt.Sprintf("Set %.100s of %s", strings.Join(slices.Sorted(maps.Keys(op.Settings)), ", "), snap.Name), err
	case model.Connect, model.Disconnect:
		op.Plug, op.Slot = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(request.Plug)), snap.Name+":"), strings.TrimSpace(request.Slot)
		return fmt.Sprintf("%s %s:%s", capitalised(request.Action), snap.Name, op.Plug), w.checkPlug(*op)
	case model.Save:
		return "Save a snapshot of " + snap.Name, nil
	case model.Restore:
		op.Snapshot = request.Snapshot
		_, err = w.snapshot(snap.Name, op.Snapshot)
		return fmt.Sprintf("Restore snapshot %d of %s", op.Snapshot, snap.Name), err
	}
	return "", model.Refuse(model.KindInvalid, "there is no action %q", request.Action)
}

func capitalised(action model.Action) string {
	return strings.ToUpper(string(action[:1])) + string(action[1:])
}

func services(request model.Request, snap *view.Snap) (jobs.Record, error) {
	op := engine.Op{Kind: engine.Kind(request.Action), Snap: snap.Name}
	var err error
	switch op.Service, err = snap.Service(request.Service); {
	case err != nil:
	case snap.Disabled:
		err = model.Refuse(model.KindConflict, "%s is disabled: enable it first", snap.Name)
	case snap.Name == model.Self && request.Action == model.Stop:
		err = model.Refuse(model.KindProtected, "cannot stop webdm, since nothing here could start it again")
	case request.Action == model.Start && op.Service == "":
		if op.Services = startedTogether(snap); len(op.Services) == 0 {
			err = model.Refuse(model.KindInvalid, "the services of %s stay off unless they are named: choose among %s", snap.Name, strings.Join(snap.Services, ", "))
		}
	}
	summary := capitalised(request.Action) + " " + strings.TrimSuffix(snap.Name+"."+op.Service, ".")
	return jobs.New(request.Action, snap.Name, summary, op), err
}

// startedTogether leaves out the services that the publisher ships switched off, unless they have been switched on.
func startedTogether(snap *view.Snap) []string {
	names := slices.Clone(snap.Services)
	for _, app := range snap.Meta.Apps {
		if app.InstallMode == "disable" && !snap.Startup[app.Name].Enabled {
			names = slices.DeleteFunc(names, func(name string) bool { return name == app.Name })
		}
	}
	return names
}

func (w World) checkPlug(op engine.Op) error {
	switch {
	case !w.HasSettings:
		return model.Unsupported(w.Engine, "interfaces")
	case op.Kind == engine.Disconnect && op.Snap == model.Self && op.Plug == "snapd-control":
		return model.Refuse(model.KindProtected, "cannot disconnect webdm from snapd, since nothing here could connect it again")
	case !slices.ContainsFunc(w.Plugs, func(plug engine.Plug) bool { return plug.Name == op.Plug }):
		return model.Refuse(model.KindNotFound, "%s has no plug %q: list its interfaces to see them", op.Snap, op.Plug)
	}
	return nil
}

func (w World) checkUnprotected(action model.Action, snap *view.Snap) error {
	if reason := w.Packages[snap.Name].Protected; reason != "" {
		return model.Refuse(model.KindProtected, "cannot %s %s: %s", action, snap.Name, reason)
	}
	return nil
}
