package upgrade

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"webdm/internal/bytesize"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/view"
)

// savable leaves out webdm itself, whose data holds the job that would be restored over.
func savable(snap *view.Snap) bool { return snap.Type == "app" && snap.Name != model.Self }

func allData(snap *view.Snap) []string { return slices.Concat(snap.DataDirs, snap.CommonDirs) }

// saveWayBack snapshots the data while the services run, so that an upgrade costs no more downtime for it.
func (g *Guardian) saveWayBack(j *jobs.Job, snap *view.Snap) {
	r := j.Read()
	if j.Context.Err() != nil || r.Guard.Saved.ID != 0 || r.Guard.Unsaved != "" || !savable(snap) || !g.undoes(snap.Name) {
		return
	}
	data := measure(allData(snap), 0)
	if idle := len(snap.Services) == 0 && len(r.Guard.Note.Dependents) == 0; idle && data.whole && data.bytes == 0 {
		return
	}
	// The upgrade copies the revision's data too, and going back saves it all once more.
	err := g.checkRoom(data.bytes, 2*data.bytes+measure(snap.DataDirs, 0).bytes)
	var saved engine.Snapshot
	if err == nil {
		j.Enter(model.PhaseNoting, "Saving a way back")
		saved, err = g.saveRunning(j, snap, choices.Label{Reason: "Saved before an upgrade, as a way back"})
	}
	if g.life.Err() != nil {
		return
	}
	way := jobs.Saved{ID: saved.ID, Time: saved.Time}
	// Under confinement the size is known only afterwards.
	if err == nil && !data.whole {
		if err = g.checkRoom(saved.Size, 0); err != nil {
			g.Book.edit(snap.Name, func(p *page) { p.discard(way) })
		}
	}
	if err != nil {
		j.Commit(func(r *jobs.Record) { r.Guard.Unsaved = err.Error() })
		if data.bytes > 0 || !data.whole {
			j.Remark("there is no way back for the data that all versions share, because %v", err)
		}
		return
	}
	j.Commit(func(r *jobs.Record) { r.Guard.Saved = way })
}

func (g *Guardian) checkRoom(size, needed int64) error {
	if size > g.SnapshotLimit || g.SnapshotLimit == 0 {
		return fmt.Errorf("the snap has %s of data, and packages.snapshot_limit is %s", bytesize.Format(size), bytesize.Format(g.SnapshotLimit))
	}
	return g.checkFree(needed)
}

func (g *Guardian) checkFree(needed int64) error {
	if free := Free(g.Engine.Abilities().Dir); free >= 0 && free < needed+plan.SpaceMargin {
		return fmt.Errorf("that needs about %s free, and the disk has %s", bytesize.Format(needed+plan.SpaceMargin), bytesize.Format(free))
	}
	return nil
}

// saveRunning stops the services only for a snap that keeps writing while it is copied.
func (g *Guardian) saveRunning(j *jobs.Job, snap *view.Snap, label choices.Label) (engine.Snapshot, error) {
	saved, err := g.save(j.Context, j, "save", label)
	if errors.Is(err, engine.ErrDataChanging) || j.Began("pause") {
		defer g.resume(j)
		if err = g.pause(j, snap); err == nil {
			saved, err = g.save(j.Context, j, "save-paused", label)
		}
	}
	return saved, err
}

// save makes a snapshot, once for each name, and labels it.
func (g *Guardian) save(ctx context.Context, j *jobs.Job, name string, label choices.Label) (engine.Snapshot, error) {
	snap := j.Read().Package
	if err := j.Once(ctx, name, engine.Op{Kind: engine.Save, Snap: snap, Patient: true}); err != nil {
		return engine.Snapshot{}, fmt.Errorf("saving it failed: %w", err)
	}
	all, err := g.snapshots(snap)
	if err != nil || len(all) == 0 {
		return engine.Snapshot{}, errors.Join(errors.New("the snapshot cannot be found"), err)
	}
	label.Time = all[0].Time
	g.Choices.Amend(snap, func(c *choices.Choice) {
		maps.DeleteFunc(c.Snapshots, func(id uint64, _ choices.Label) bool {
			return !slices.ContainsFunc(all, func(snapshot engine.Snapshot) bool { return snapshot.ID == id })
		})
		c.Snapshots[all[0].ID] = label
	})
	return all[0], nil
}

func (g *Guardian) snapshots(name string) ([]engine.Snapshot, error) {
	snapshotter, can := g.Engine.(engine.Snapshotter)
	if !can {
		return nil, nil
	}
	ctx, cancel := context.WithTimeout(g.life, view.EngineWait)
	defer cancel()
	return snapshotter.Snapshots(ctx, name)
}

func (g *Guardian) exists(name string, saved jobs.Saved) (bool, error) {
	all, err := g.snapshots(name)
	return slices.ContainsFunc(all, func(snapshot engine.Snapshot) bool { return snapshot.ID == saved.ID && snapshot.Time.Equal(saved.Time) }), err
}

// control starts or stops some services, once for each name.
func (g *Guardian) control(j *jobs.Job, name string, op engine.Op) error {
	if len(op.Services) == 0 && !j.Began(name) {
		return nil
	}
	op.Snap, op.Patient = j.Read().Package, true
	return j.Once(g.life, name, op)
}

// inUse names the services that run or may be called. A oneshot has done its work.
func inUse(snap *view.Snap) []string {
	names := servicesWhere(snap, func(startup engine.Startup) bool { return startup.Activation != engine.Oneshot })
	return slices.DeleteFunc(names, func(name string) bool {
		startup, state := snap.Startup[name], snap.State(name)
		return (state == engine.StateStopped || state == engine.StateFailed) && (startup.Activation == "" || !startup.Enabled)
	})
}

func (g *Guardian) pause(j *jobs.Job, snap *view.Snap) error {
	if !j.Began("pause") {
		j.Commit(func(r *jobs.Record) { r.Guard.Paused = inUse(snap) })
	}
	return g.control(j, "pause", engine.Op{Kind: engine.Stop, Services: j.Read().Guard.Paused, Briefly: true})
}

// resume undoes pause. A service that fails to start shows in the snap's health.
func (g *Guardian) resume(j *jobs.Job) {
	if j.Began("pause") {
		_ = g.control(j, "resume", engine.Op{Kind: engine.Start, Services: j.Read().Guard.Paused, Briefly: true})
	}
}

func wroteLabel(snap *view.Snap) choices.Label {
	return choices.Label{Reason: "What version " + snap.Version + " had written when it was rolled back", Left: snap.Revision}
}

// saveBeforeRollback keeps what the revision wrote, since snapd deletes that at the next upgrade.
// The rollback is the owner's way out, so it goes ahead even if this fails.
func (g *Guardian) saveBeforeRollback(j *jobs.Job, snap *view.Snap) {
	data := measure(snap.DataDirs, 0)
	if g.Engine.Abilities().KeepsDroppedData || !savable(snap) || data.whole && data.bytes == 0 {
		return
	}
	j.Enter(model.PhaseNoting, "Saving what version "+snap.Version+" wrote")
	err := g.checkFree(measure(allData(snap), 0).bytes)
	if err == nil {
		err = g.pause(j, snap)
	}
	var saved engine.Snapshot
	if err == nil {
		saved, err = g.save(j.Context, j, "save", wroteLabel(snap))
	}
	g.reportSaved(j, snap, saved, err)
}

func (g *Guardian) reportSaved(j *jobs.Job, snap *view.Snap, saved engine.Snapshot, err error) {
	switch {
	case g.life.Err() != nil:
	case err != nil:
		j.Remark("what version %s wrote could not be put in a snapshot, because %v", snap.Version, err)
	default:
		j.Commit(func(r *jobs.Record) { r.Snapshot = saved.ID })
		j.Remark("what version %s wrote is in snapshot %d", snap.Version, saved.ID)
	}
}
