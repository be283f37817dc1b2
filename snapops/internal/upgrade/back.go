package upgrade

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// attempts is how often going back is tried.
const attempts = 3

// beginUndo takes an empty reason for a cancelled job.
func (g *Guardian) beginUndo(j *jobs.Job, reason string, lines []string) error {
	j.Commit(func(r *jobs.Record) {
		r.Guard.Undoing, r.Guard.Reason, r.Log = true, reason, lines
		if len(r.Steps) > 0 {
			r.Guard.ChangeBegan = r.Steps[0].Began
		}
		r.Steps = nil
	})
	return g.goBack(j)
}

// goBack is the fourth step. It cannot be cancelled, since that would leave the broken version running.
func (g *Guardian) goBack(j *jobs.Job) error {
	j.Enter(model.PhaseGoingBack, "Going back to "+j.Read().Guard.Version)
	// Only a job of the first release has steps by now. What they leave undone is done below.
	_ = g.applySteps(g.life, j, 100)
	r, snap := j.Read(), g.snap(j.Read().Package)
	switch {
	case g.life.Err() != nil:
		return g.life.Err()
	case snap == nil || snap.Revision != r.Guard.Judged && snap.Revision != r.Guard.Revision:
		return errors.New(g.superseded(j))
	case snap.Position(r.Guard.Revision) < 0:
		return g.stuck(j, snap, errors.New("that revision is no longer on disk"))
	case r.Guard.Return == nil:
		if r.Guard.Reason != "" {
			g.reject(r)
		}
		way := g.planReturn(r.Guard, snap)
		j.Commit(func(r *jobs.Record) { r.Guard.Return = &way })
	}
	err := g.revert(j, snap)
	if g.View.Reload(); g.life.Err() != nil {
		return g.life.Err()
	}
	if snap = g.snap(r.Package); snap == nil {
		return errors.New(g.superseded(j))
	}
	// A power cut in the middle of snapd's revert can fail it, and the next one works.
	if way := *j.Read().Guard.Return; err != nil && way.Failures+1 < attempts {
		way.Failures++
		j.Commit(func(r *jobs.Record) { r.Guard.Return, r.Asides = &way, nil })
		return g.goBack(j)
	}
	g.rebuildSandbox(j, r.Package)
	g.replaceSurvivors(j)
	g.enable(j, snap)
	if g.life.Err() != nil {
		return g.life.Err()
	}
	if err != nil {
		return g.stuck(j, snap, err)
	}
	j.Commit(func(r *jobs.Record) { r.RolledBack = true })
	return g.reportReturn(j)
}

// planReturn switches off the services that both revisions have. That keeps a power cut from starting
// the failed one on restored data, and systemd's start limit from failing the revert.
func (g *Guardian) planReturn(guard *jobs.Guard, snap *view.Snap) (way jobs.Return) {
	if !Savable(snap) {
		return way
	}
	var old []string
	for _, noted := range guard.Note.Services {
		if noted.Newcomer || noted.Activation == engine.ByLogin {
			continue
		}
		old = append(old, noted.Name)
		enabled := noted.Enabled
		// By now the owner may have stopped or started it.
		if now, shared := snap.Startup[noted.Name]; shared && guard.Late {
			enabled = now.Enabled
		}
		if enabled {
			way.Enable = append(way.Enable, noted.Name)
		}
	}
	for _, name := range ServicesWhere(snap, func(engine.Startup) bool { return true }) {
		// snapd would keep a disabled service off in the mended version too.
		if slices.Contains(old, name) {
			way.Disable = append(way.Disable, name)
		} else {
			way.Pause = append(way.Pause, name)
		}
	}
	if snap.Revision == guard.Revision {
		way.Needless = g.keptRunning(snap, guard.ChangeBegan) || guard.Saved.ID == 0 || !changedSince(snap.CommonDirs, guard.ChangeBegan)
	}
	return way
}

// keptRunning reports whether a service has run since then, so that a change cannot have got as far as the data.
func (g *Guardian) keptRunning(snap *view.Snap, since time.Time) bool {
	o := g.View.Observe(g.life, snap.Name, view.Look{})
	return slices.ContainsFunc(o.Services, func(s health.Service) bool { return len(s.PIDs) > 0 && s.Ran > time.Since(since) })
}

// revert restores the data before the code, so that nothing of the old revision runs on the new one's data.
func (g *Guardian) revert(j *jobs.Job, snap *view.Snap) error {
	guard := j.Read().Guard
	if guard.Return.Needless {
		return nil
	}
	if Savable(snap) && !j.Began(snap.Name, "revert") {
		stopped := errors.Join(
			g.Control(j, snap.Name, "disable", engine.Op{Kind: engine.Stop, Services: guard.Return.Disable}),
			g.Control(j, snap.Name, "stop", engine.Op{Kind: engine.Stop, Services: guard.Return.Pause, Briefly: true}),
		)
		if stopped != nil && mayRetryData(guard) {
			return stopped
		}
		if err := g.restoreData(j, snap, stopped); err != nil && g.life.Err() == nil {
			if mayRetryData(guard) {
				return err
			}
			j.Commit(func(r *jobs.Record) { r.Guard.Unrestored = true })
			j.Remark("the data that all versions share is as the new version left it, because %v", err)
		}
	}
	if snap.Revision == guard.Revision && !j.Began(snap.Name, "revert") {
		return nil
	}
	return j.Once(g.life, "revert", engine.Op{
		Kind: engine.Revert, Snap: snap.Name, Revision: guard.Revision, Classic: guard.Classic, Devmode: guard.Devmode, Patient: true,
	})
}

// mayRetryData gives the steps before the revert a second attempt, since a power cut can fail any of them.
func mayRetryData(guard *jobs.Guard) bool { return guard.Saved.ID != 0 && guard.Return.Failures == 0 }

// restoreData first saves what the failed version wrote, and destroys nothing if it cannot.
func (g *Guardian) restoreData(j *jobs.Job, snap *view.Snap, notStopped error) error {
	r := j.Read()
	var unsaved error
	if data := measure(allData(snap), 0); r.Snapshot == 0 && !data.empty() {
		var saved engine.Snapshot
		failed := *snap
		failed.Version, failed.Revision = cmp.Or(r.Version, "?"), r.Guard.Judged
		if unsaved = g.checkFree(data.bytes); unsaved == nil {
			label := wroteLabel(&failed)
			label.Spare = !j.Resumed && !r.Guard.Late && r.Guard.Judged != "" && !changedSince(allData(snap), snap.InstalledAt)
			saved, unsaved = g.Save(g.life, j, snap.Name, "save-failed", label)
		}
		if unsaved != nil && mayRetryData(r.Guard) && (j.Resumed || changedSince(snap.CommonDirs, snap.InstalledAt)) {
			return unsaved
		}
		g.reportSaved(j, &failed, saved, unsaved)
	}
	// Common data that the failed version left alone is newer than the snapshot, and better.
	// After a restart the clock may have jumped, so the files' times are no proof.
	unsure := r.Guard.Saved.ID != 0 && (j.Resumed || r.Guard.Return.Failures > 0 || r.Guard.Late || r.Guard.Judged == "")
	if !unsure && !changedSince(snap.CommonDirs, snap.InstalledAt) {
		return nil
	}
	switch exists, err := g.exists(snap.Name, r.Guard.Saved); {
	case r.Guard.Saved.ID == 0:
		return errors.New(cmp.Or(r.Guard.Unsaved, "there was no snapshot of it"))
	case unsaved != nil:
		return errors.New("going back would have destroyed what that wrote")
	case notStopped != nil:
		return fmt.Errorf("the services could not be stopped: %w", notStopped)
	case err == nil && !exists:
		return fmt.Errorf("snapshot %d has been deleted", r.Guard.Saved.ID)
	}
	if err := j.Once(g.life, "restore", engine.Op{Kind: engine.Restore, Snap: snap.Name, Snapshot: r.Guard.Saved.ID, Patient: true}); err != nil {
		return fmt.Errorf("restoring snapshot %d failed: %w", r.Guard.Saved.ID, err)
	}
	return nil
}

// enable starts what has to run, whichever revision the snap has ended at.
func (g *Guardian) enable(j *jobs.Job, snap *view.Snap) {
	way := j.Read().Guard.Return
	names := slices.DeleteFunc(slices.Clone(way.Enable), func(name string) bool {
		startup, has := snap.Startup[name]
		return !has || way.Needless && startup.Enabled && (snap.State(name) == engine.StateRunning || startup.Activation != "")
	})
	g.Enable(j, snap.Name, names)
	g.View.Reload()
}

// Enable starts services, now and at each boot. Whether they have started shows in the snap's health.
func (g *Guardian) Enable(j *jobs.Job, snap string, names []string) {
	if g.Control(j, snap, "enable", engine.Op{Kind: engine.Start, Services: names}) != nil && len(names) > 1 {
		// One that fails to start must not keep the others off.
		for _, name := range names {
			_ = g.Control(j, snap, "enable-"+name, engine.Op{Kind: engine.Start, Services: []string{name}})
		}
	}
}

// Prove judges a revision that has worked before, and so watches it for no longer than it takes to come up.
func (g *Guardian) Prove(ctx context.Context, j *jobs.Job, name, revision string, note health.Note) health.Verdict {
	terms := health.Terms{Note: note, Limits: health.Limits{Settle: g.Limits.Steady(), Ready: max(g.Limits.Ready, 2*g.Limits.Steady())}}
	if len(note.Services) == 0 && len(note.Dependents) == 0 {
		terms.Limits.Settle = 0
	}
	return g.newHearing(name, revision, terms).await(ctx, j)
}

// reportReturn judges the old version as the new one was, and gives the job's outcome.
func (g *Guardian) reportReturn(j *jobs.Job) error {
	r := j.Read()
	ctx := j.Context
	if r.Guard.Reason == "" {
		ctx = g.life // The job's own ended with the cancelling that this is the end of.
	}
	verdict := g.Prove(ctx, j, r.Package, r.Guard.Revision, *r.Guard.Note)
	if g.life.Err() != nil {
		return g.life.Err()
	}
	// A probation of the old version goes on where it was. The way back is kept if it may still be needed.
	g.Book.edit(r.Package, func(p *page) {
		if r.Guard.Late {
			p.Probation, p.Known = nil, r.Guard.WayBack
			p.Known.Saved, p.Known.Unsaved, p.Known.Note = jobs.Saved{}, "", r.Guard.Note.Own()
		}
		if verdict.Outcome == health.Healthy && !r.Guard.Unrestored {
			p.discard(r.Guard.Saved)
		}
	})
	g.Book.flush()

	back, now := "version "+r.Guard.Version+" is back", g.View.Current().Packages[r.Package].Health
	if r.Guard.Version == r.Version {
		back = "the earlier revision, " + r.Guard.Revision + ", is back"
	}
	if !r.Guard.Unrestored {
		back += " with its data"
	}
	switch {
	case verdict.Outcome == health.Failed:
		j.Commit(func(r *jobs.Record) { r.Down = true })
		back = fmt.Sprintf("%s but does not work either (%s), so %s is down: read its logs, restore a snapshot or install a mended version", back, verdict.Reason, r.Package)
	case verdict.Outcome == health.NotYet:
		back += ", and was not watched to the end"
	case now.State == model.HealthFailing:
		back += ", as it was before (" + now.Reason + ")"
	case now.State == model.HealthUnknown:
		back += ", but " + now.Reason
	default:
		back += " and works"
	}
	if r.Guard.Reason == "" {
		j.Commit(func(r *jobs.Record) { r.Remarks = slices.Concat([]string{back}, r.Remarks) })
		return engine.ErrCancelled
	}
	return fmt.Errorf("%s was undone, because %s; %s", strings.TrimSpace(r.Package+" "+r.Version), r.Guard.Reason, back)
}

// stuck ends a job that could not go back. It gives the text alone, so that an aborted revert does not pass for a cancelled job.
func (g *Guardian) stuck(j *jobs.Job, snap *view.Snap, cause error) error {
	r := j.Read()
	j.Commit(func(r *jobs.Record) { r.Down, r.Guard.Saved = r.Guard.Reason != "", jobs.Saved{} })
	g.Book.edit(r.Package, func(p *page) { p.Probation = nil }) // Its snapshot may be all that is left.
	g.accept(j, snap, nil)
	g.reject(r)
	if r.Guard.Reason == "" {
		return fmt.Errorf("cannot go back to version %s, so version %s stays: %s", r.Guard.Version, snap.Version, cause.Error())
	}
	return fmt.Errorf("%s %s does not work, because %s; going back to version %s failed (%s), so %s is down: roll it back, or install a mended version",
		r.Package, snap.Version, r.Guard.Reason, r.Guard.Version, cause.Error(), r.Package)
}
