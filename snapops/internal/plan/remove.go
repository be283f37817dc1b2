package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

func (w World) remove(request model.Request, snap *view.Snap) (jobs.Record, error) {
	r := jobs.New(model.Remove, snap.Name, "Remove "+snap.Name, engine.Op{Kind: engine.Remove, Snap: snap.Name, Purge: request.Purge})
	if err := w.checkUnprotected(model.Remove, snap); err != nil {
		return r, err
	}
	if users := w.Users(snap.Name, ""); len(users) > 0 && !request.Force {
		return r, model.Refuse(model.KindInUse, "cannot remove %s, which is used by %s: remove or disconnect that first, or ask again with force",
			snap.Name, strings.Join(users, " and "))
	}
	switch {
	case request.Purge:
		r.Summary += " and its data"
		// The snapshots that the owner saved are theirs to delete.
		for _, snapshot := range w.Snapshots {
			if w.Choices[snap.Name].Reason(snapshot.ID, snapshot.Time) != "" {
				r.Steps = append(r.Steps, forget(snap.Name, snapshot.ID))
			}
		}
	case snap.Type == "app" && !w.SavesOnRemove:
		r.Steps = slices.Insert(r.Steps, 0, engine.Op{Kind: engine.Save, Snap: snap.Name})
	}
	return r, nil
}

// forget deletes a snapshot or, for the ID 0, the data that a removal left in place.
func forget(name string, id uint64) engine.Op {
	if id == 0 {
		return engine.Op{Kind: engine.Remove, Snap: name, Purge: true}
	}
	return engine.Op{Kind: engine.Forget, Snap: name, Snapshot: id}
}

func (w World) purgeLeftovers(name string) jobs.Record {
	r := jobs.New(model.Forget, name, "Delete the data that is left of "+name)
	for _, snapshot := range w.Snapshots {
		r.Steps = append(r.Steps, forget(name, snapshot.ID))
	}
	return r
}

func (w World) snapshot(name string, id uint64) (engine.Snapshot, error) {
	if i := slices.IndexFunc(w.Snapshots, func(snapshot engine.Snapshot) bool { return snapshot.ID == id }); i >= 0 {
		return w.Snapshots[i], nil
	}
	return engine.Snapshot{}, model.Refuse(model.KindNotFound, "%s has no snapshot %d: list its snapshots to see them", name, id)
}

// bringBack installs a snap that was removed, at the snapshot's version if that is here, and gives it its data.
func (w World) bringBack(name string, request model.Request) (jobs.Record, error) {
	snapshot, err := w.snapshot(name, request.Snapshot)
	if err != nil {
		return jobs.Record{}, err
	}
	if w.file(name, snapshot.Version, nil) != nil {
		request.Version = snapshot.Version
	}
	r, err := w.install(request)
	if refusal, ok := errors.AsType[*model.Error](err); ok && refusal.Kind == model.KindNotFound {
		return r, model.Refuse(model.KindNotFound, "%s is not installed, and its file is not here: upload it, and then restore the snapshot", name)
	}
	r.Summary = fmt.Sprintf("%s with the data that it had", r.Summary)
	if !snapshot.InPlace {
		r.Steps = append(r.Steps, engine.Op{Kind: engine.Restore, Snap: name, Snapshot: snapshot.ID}, restartIfAny(name))
	}
	return r, err
}

// restartIfAny is for a snap whose services are not known yet, or may have given up.
func restartIfAny(name string) engine.Op {
	return engine.Op{Kind: engine.Restart, Snap: name, IfEnabled: true}
}
