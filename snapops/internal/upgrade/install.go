package upgrade

import (
	"errors"
	"fmt"

	"webdm/internal/await"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// judgeInstall removes a snap again that does not work after an install that nobody attends. It has no
// note to go by, so its services must not crash and its health must not be failing. Its data is kept.
func (g *Guardian) judgeInstall(j *jobs.Job) error {
	r := j.Read()
	if snap := g.snap(r.Package); r.Fault == "" && snap != nil && len(snap.Services) > 0 && g.undoes(snap.Name) {
		verdict := g.firstVerdict(j, snap)
		if verdict.Outcome != health.Failed || g.life.Err() != nil {
			return g.life.Err()
		}
		lines := g.culpritsLines(snap.Name, verdict)
		j.Commit(func(r *jobs.Record) { r.Fault, r.Log, r.Version = verdict.Reason, lines, snap.Version })
	}
	if r = j.Read(); r.Fault == "" {
		return nil
	}
	j.Enter(model.PhaseGoingBack, "Removing it again")
	err := g.keepDataOf(j)
	if err == nil {
		err = j.Once(g.life, "remove", engine.Op{Kind: engine.Remove, Snap: r.Package, Patient: true})
	}
	if g.View.Reload(); err != nil {
		j.Commit(func(r *jobs.Record) { r.Down = true })
		return errors.Join(g.life.Err(), fmt.Errorf("%s %s does not work, because %s; removing it again failed: %s", r.Package, r.Version, r.Fault, err.Error()))
	}
	j.Commit(func(r *jobs.Record) { r.RolledBack = true })
	return fmt.Errorf("the install of %s %s was undone, because %s; its data is kept", r.Package, r.Version, r.Fault)
}

func (g *Guardian) firstVerdict(j *jobs.Job, snap *view.Snap) health.Verdict {
	verdict := g.newHearing(snap.Name, snap.Revision, health.Terms{Limits: g.Limits}).await(j.Context, j)
	// A snap is not called starting for ever, so this ends.
	for verdict.Outcome == health.Healthy && j.Context.Err() == nil {
		g.View.Observe(j.Context, snap.Name, view.Look{})
		switch _, now, _ := g.View.Note(snap.Name); now.State {
		case model.HealthFailing:
			return health.Verdict{Outcome: health.Failed, Reason: now.Reason}
		case model.HealthStarting:
			await.Sleep(j.Context, lookEvery)
		default:
			return verdict
		}
	}
	return verdict
}

// keepDataOf saves a snapshot where the removal would not.
func (g *Guardian) keepDataOf(j *jobs.Job) error {
	snap := g.snap(j.Read().Package)
	snapshotter, can := g.Engine.(engine.Snapshotter)
	if snap == nil || !can || j.Began(snap.Name, "remove") {
		return nil
	}
	saves, err := snapshotter.SavesOnRemove(g.life)
	if err == nil && !saves {
		_, err = g.SaveRunning(j, snap, choices.Label{Reason: "What version " + snap.Version + " had written when its install was undone"})
	}
	return err
}
