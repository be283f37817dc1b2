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

// Savable reports whether a snap's data can go into a snapshot and back. It leaves out webdm itself, whose data holds the job that would be restored over.
func Savable(snap *view.Snap) bool { return snap.Type == "app" && snap.Name != model.Self }

func allData(snap *view.Snap) []string { return slices.Concat(snap.DataDirs, snap.CommonDirs) }

// saveWayBack snapshots the data while the services run, so that an upgrade costs no more downtime for it.
func (g *Guardian) saveWayBack(j *jobs.Job, snap *view.Snap) {
	r := j.Read()
	if j.Context.Err() != nil || r.Guard.Saved.ID != 0 || r.Guard.Unsaved != "" || !Savable(snap) || !g.undoes(snap.Name) {
		return
	}
	data := measure(allData(snap), 0)
	if idle := len(snap.Services) == 0 && len(r.Guard.Note.Dependents) == 0; idle && data.empty() {
		return
	}
	// The upgrade copies the revision's data too, and going back saves it all once more.
	err := g.checkRoom(data.bytes, 2*data.bytes+measure(snap.DataDirs, 0).bytes)
	var saved engine.Snapshot
	if err == nil {
		j.Enter(model.PhaseNoting, "Saving a way back")
		saved, err = g.SaveRunning(j, snap, choices.Label{Reason: "Saved before an upgrade, as a way back"})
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
		if !data.empty() {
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

// SaveRunning makes a snapshot. It stops the services only for a snap that keeps writing while it is copied.
func (g *Guardian) SaveRunning(j *jobs.Job, snap *view.Snap, label choices.Label) (engine.Snapshot, error) {
	saved, err := g.Save(j.Context, j, snap.Name, "save", label)
	if errors.Is(err, engine.ErrDataChanging) || j.Began(snap.Name, "pause") {
		defer g.Resume(j, snap.Name)
		if err = g.pause(j, snap); err == nil {
			saved, err = g.Save(j.Context, j, snap.Name, "save-paused", label)
		}
	}
	return saved, err
}

// Save makes a snapshot, once for each name, and labels it.
func (g *Guardian) Save(ctx context.Context, j *jobs.Job, snap, name string, label choices.Label) (engine.Snapshot, error) {
	if err := j.Once(ctx, name, engine.Op{Kind: engine.Save, Snap: snap, Patient: true}); err != nil {
		return engine.Snapshot{}, fmt.Errorf("saving it failed: %w", err)
	}
	return g.LabelNewest(snap, label)
}

// LabelNewest says why a snap's newest snapshot was made, and gives it.
func (g *Guardian) LabelNewest(snap string, label choices.Label) (engine.Snapshot, error) {
	all, err := g.snapshots(snap)
	all = slices.DeleteFunc(all, func(snapshot engine.Snapshot) bool { return snapshot.InPlace })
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

// Control starts or stops some services, once for each name.
func (g *Guardian) Control(j *jobs.Job, snap, name string, op engine.Op) error {
	if len(op.Services) == 0 && !j.Began(snap, name) {
		return nil
	}
	op.Snap, op.Patient = snap, true
	return j.Once(g.life, name, op)
}

// inUse names the services that run or may be called. A oneshot has done its work.
func inUse(snap *view.Snap) []string {
	names := ServicesWhere(snap, func(startup engine.Startup) bool { return startup.Activation != engine.Oneshot })
	return slices.DeleteFunc(names, func(name string) bool {
		startup, state := snap.Startup[name], snap.State(name)
		return (state == engine.StateStopped || state == engine.StateFailed) && (startup.Activation == "" || !startup.Enabled)
	})
}

func (g *Guardian) pause(j *jobs.Job, snap *view.Snap) error {
	if !j.Began(snap.Name, "pause") {
		j.Commit(func(r *jobs.Record) { r.Paused = jobs.With(r.Paused, snap.Name, inUse(snap)) })
	}
	return g.Control(j, snap.Name, "pause", engine.Op{Kind: engine.Stop, Services: j.Read().Paused[snap.Name], Briefly: true})
}

// Resume starts what a snapshot had to stop, if anything. A service that fails to start shows in the snap's health.
func (g *Guardian) Resume(j *jobs.Job, snap string) {
	if j.Began(snap, "pause") {
		_ = g.Control(j, snap, "resume", engine.Op{Kind: engine.Start, Services: j.Read().Paused[snap], Briefly: true})
	}
}

// Borrow has a snapshot deleted after release, or else after the agent's next start.
func (g *Guardian) Borrow(snapshot engine.Snapshot) (release func()) {
	g.borrowed.Store(snapshot.ID, true)
	g.Book.edit(snapshot.Snap, func(p *page) { p.discard(jobs.Saved{ID: snapshot.ID, Time: snapshot.Time}) })
	g.Book.flush()
	return func() {
		g.borrowed.Delete(snapshot.ID)
		g.Wake()
	}
}

// CheckRoomToSave refuses a snapshot of a snap that the disk has no room for.
func (g *Guardian) CheckRoomToSave(snap *view.Snap) error {
	return g.checkFree(measure(allData(snap), 0).bytes)
}

// spareWayBack is for an upgrade that the owner has left by another way. That puts no common data back, so the
// snapshot may be the only copy that the old version can read. It reports whether that is so. j may be nil.
func (g *Guardian) spareWayBack(j *jobs.Job, snap *view.Snap, way jobs.WayBack) bool {
	if way.Saved.ID == 0 || !changedSince(snap.CommonDirs, way.Saved.Time) {
		return false
	}
	g.Choices.Amend(snap.Name, func(c *choices.Choice) {
		c.Snapshots[way.Saved.ID] = choices.Label{Time: way.Saved.Time, Reason: "What version " + way.Version + " had before an upgrade that did not last"}
	})
	if j != nil {
		j.Remark("the data that all versions share has not gone back, and its state from before the upgrade is in snapshot %d", way.Saved.ID)
	}
	return true
}

// cutProbationShort is for a revert by hand. j may be nil.
func (g *Guardian) cutProbationShort(j *jobs.Job, snap *view.Snap) {
	if p := g.Book.all()[snap.Name].Probation; p != nil && g.spareWayBack(j, snap, p.WayBack) {
		g.Book.edit(snap.Name, func(p *page) { p.Probation = nil })
	}
}

func wroteLabel(snap *view.Snap) choices.Label {
	return choices.Label{Reason: "What version " + snap.Version + " had written when it was rolled back", Left: snap.Revision}
}

// saveBeforeRollback keeps what the revision wrote, since snapd deletes that at the next upgrade.
// The rollback is the owner's way out, so it goes ahead even if this fails.
func (g *Guardian) saveBeforeRollback(j *jobs.Job, snap *view.Snap) {
	data := measure(snap.DataDirs, 0)
	if g.Engine.Abilities().KeepsDroppedData || !Savable(snap) || data.empty() {
		return
	}
	j.Enter(model.PhaseNoting, "Saving what version "+snap.Version+" wrote")
	err := g.CheckRoomToSave(snap)
	if err == nil {
		err = g.pause(j, snap)
	}
	var saved engine.Snapshot
	if err == nil {
		saved, err = g.Save(j.Context, j, snap.Name, "save", wroteLabel(snap))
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
