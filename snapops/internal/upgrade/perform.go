package upgrade

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/view"
)

// judgingBeginsAt is the progress at which a change has been applied.
const judgingBeginsAt = 80

// Perform does what is left of any job but an update-all, and says what came of it.
func (g *Guardian) Perform(j *jobs.Job) (string, error) {
	r := j.Read()
	switch {
	case r.Kind == string(model.Clean):
		return g.clean(j)
	case r.Guard != nil:
		return g.guard(j)
	case len(r.Steps) == 0 && r.Done == 0:
		return g.nothingToDo(r), nil
	}
	if i := slices.IndexFunc(r.Steps, func(op engine.Op) bool { return op.Kind == engine.Remove }); i >= 0 && !r.Steps[i].Purge && !r.External {
		g.rescue(j)
	}
	err := g.applySteps(j.Context, j, 100)
	g.noteOwnersChange(r)
	if err != nil {
		return "", err
	}
	if r.Kind == string(model.Install) && r.Unattended && g.judges() {
		if err := g.judgeInstall(j); err != nil {
			return "", err
		}
	}
	if snap := g.snap(r.Package); snap != nil && r.Kind == string(model.Install) {
		g.accept(j, snap, nil)
	}
	return "Done", nil
}

func (g *Guardian) nothingToDo(r jobs.Record) string {
	if r.Version != "" && r.Guard == nil {
		return fmt.Sprintf("%s is already at %s", r.Package, r.Version)
	}
	if blocked := g.View.Current().Packages[r.Package].UpdateBlocked; blocked != "" {
		return "Nothing newer: " + blocked
	}
	return fmt.Sprintf("Nothing newer: %s is up to date", r.Package)
}

// guard runs the four steps. Each finds in the journal whether it is done, so any can run again.
func (g *Guardian) guard(j *jobs.Job) (string, error) {
	g.adoptOldGuard(j)
	r := j.Read()
	if r.Guard.Undoing {
		return "", g.goBack(j)
	}
	if !r.Guard.Armed {
		if err := g.arm(j); err != nil {
			return "", g.abandon(j, err)
		}
	}
	if r.Guard.Judged == "" {
		if changed, message, err := g.change(j); !changed {
			return message, err
		}
	}
	return g.judge(j)
}

// change is the second step. Unless it has changed the revision, its outcome is the job's.
func (g *Guardian) change(j *jobs.Job) (changed bool, message string, err error) {
	if r := j.Read(); len(r.Steps) > 0 {
		j.Enter(model.PhaseChanging, "")
		err = g.applySteps(j.Context, j, judgingBeginsAt)
	}
	r := j.Read()
	switch snap := g.snap(r.Package); {
	case g.life.Err() != nil:
		return false, "", g.life.Err()
	case snap != nil && snap.Revision != r.Guard.Revision && (err == nil || r.Done > 0):
		j.Commit(func(r *jobs.Record) { r.Guard.Judged, r.Version, r.Steps = snap.Revision, snap.Version, nil })
		return true, "", nil
	case errors.Is(err, engine.ErrNothingNewer):
		return false, g.nothingToDo(r), g.abandon(j, nil)
	case err == nil:
		return false, "Done", g.abandon(j, nil)
	case errors.Is(err, engine.ErrCancelled) && leftChanges(r, snap):
		return false, "", g.beginUndo(j, "", nil)
	case errors.Is(err, engine.ErrDoesNotStart) && !r.Guard.ByHand && r.Steps[0].Snap == r.Package:
		g.reject(r)
		if r.Guard.Note != nil {
			return false, "", g.beginUndo(j, fmt.Sprintf("it could not be started (%v)", err), g.lastLines(r.Package, ""))
		}
	}
	if snap := g.snap(r.Package); leftChanges(r, snap) && !g.keptRunning(snap, r.Steps[0].Began) && g.spareWayBack(j, snap, r.Guard.WayBack) {
		return false, "", err
	}
	return false, "", g.abandon(j, err)
}

// leftChanges reports whether a change that the engine has undone may have touched the common data, as a hook can.
func leftChanges(r jobs.Record, snap *view.Snap) bool {
	begun := len(r.Steps) > 0 && r.Steps[0].Snap == r.Package && !r.Steps[0].Began.IsZero()
	return begun && snap != nil && r.Guard.Saved.ID != 0 && changedSince(snap.CommonDirs, r.Steps[0].Began)
}

// abandon tidies up after a change that did not happen, and gives cause back.
func (g *Guardian) abandon(j *jobs.Job, cause error) error {
	if g.life.Err() != nil {
		return g.life.Err()
	}
	r := j.Read()
	if r.Guard.ByHand {
		g.Resume(j, r.Package)
	}
	g.Book.edit(r.Package, func(p *page) { p.discard(r.Guard.Saved) })
	g.Book.flush()
	j.Commit(func(r *jobs.Record) { r.Remarks = nil })
	return cause
}

// applySteps ends with the view up to date, so that whoever sees the job end sees its effect too.
func (g *Guardian) applySteps(ctx context.Context, j *jobs.Job, ceiling int) (err error) {
	for err == nil && len(j.Read().Steps) > 0 {
		r := j.Read()
		op := r.Steps[0]
		if op.IfEnabled {
			g.resolveRestart(j)
			continue
		}
		err = j.ApplyStep(ctx, ceiling)
		// The snap is in place by now, and the owner can connect and start it by hand.
		afterDelivery := r.Done > 0 && r.Origins != nil && (op.Kind == engine.Connect || op.Kind == engine.Restart)
		if err != nil && afterDelivery && ctx.Err() == nil {
			j.Remark("cannot %s %s: %v", op.Kind, op.Snap, err)
			j.Commit(func(r *jobs.Record) { r.Steps = r.Steps[1:] })
			err = nil
		}
	}
	g.View.Reload()
	r := j.Read()
	for _, name := range r.Snaps {
		g.rebuildSandbox(j, name)
	}
	for name, origin := range r.Origins {
		if !slices.ContainsFunc(r.Steps, func(op engine.Op) bool { return op.Snap == name && op.File != "" }) {
			g.View.RememberOrigin(name, origin)
		}
	}
	return err
}

// resolveRestart names the services for the first step, or drops it if there are none.
func (g *Guardian) resolveRestart(j *jobs.Job) {
	g.View.Reload()
	op := j.Read().Steps[0]
	if op.IfEnabled = false; g.snap(op.Snap) != nil {
		op.Services = ServicesWhere(g.snap(op.Snap), func(startup engine.Startup) bool {
			return startup.Enabled && (startup.Activation == "" || startup.Activation == engine.Oneshot)
		})
	}
	j.Commit(func(r *jobs.Record) {
		if r.Steps = r.Steps[1:]; len(op.Services) > 0 {
			r.Steps = slices.Concat([]engine.Op{op}, r.Steps)
		}
	})
}

// ServicesWhere names the services whose Startup is wanted. It leaves out those of users' sessions, which webdm neither sees nor controls.
func ServicesWhere(snap *view.Snap, wanted func(engine.Startup) bool) []string {
	return slices.DeleteFunc(slices.Clone(snap.Services), func(name string) bool {
		return snap.Startup[name].Activation == engine.ByLogin || !wanted(snap.Startup[name])
	})
}

// noteOwnersChange keeps what the owner did from being held against a snap.
func (g *Guardian) noteOwnersChange(r jobs.Record) {
	altered := slices.Contains([]model.Action{model.Configure, model.Connect, model.Disconnect, model.Restore}, model.Action(r.Kind))
	if altered {
		g.View.Reconfigured(r.Package)
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.worseSince[r.Package] = time.Now().Add(-worsening); altered {
		g.alteredAt[r.Package] = time.Now()
	}
}

// accept makes a snap's revision the one that later changes are judged against, on probation if one is given.
// j is the job that brought it, if any did.
func (g *Guardian) accept(j *jobs.Job, snap *view.Snap, trial *probation) {
	var guard jobs.Guard
	if j != nil && j.Read().Guard != nil {
		guard = *j.Read().Guard
	}
	state := g.View.Current()
	g.Choices.Amend(snap.Name, func(c *choices.Choice) { c.Accept(state.Identities(snap, snap.Revision)...) })
	note, _, _ := g.View.Note(snap.Name)
	g.Book.edit(snap.Name, func(p *page) {
		// A job that runs again after a kill may have come this far before.
		if p.Probation != nil && p.Probation.WayBack.Saved == guard.Saved {
			p.Probation = nil
		}
		p.endProbation()
		if p.Probation = trial; trial == nil {
			p.discard(guard.Saved)
		}
		if p.Known = (jobs.WayBack{}); g.judges() {
			p.Known = plan.WayBackTo(snap)
			p.Known.Note = &note
		}
	})
	// A first install can wait for Run, since losing its page loses nothing.
	if guard.Revision != "" {
		g.Book.flush()
	}
}

// Accept is for a revision that a job has put in place without the four steps.
func (g *Guardian) Accept(snap *view.Snap) { g.accept(nil, snap, nil) }

// reject keeps update-all from bringing back what a job brought.
func (g *Guardian) reject(r jobs.Record) {
	g.Choices.Amend(r.Package, func(c *choices.Choice) { c.Reject(r.Guard.Coming...) })
	g.rejectRevision(r.Package, r.Guard.Judged)
}

func (g *Guardian) rejectRevision(name, revision string) {
	g.View.Identify(g.life, name)
	state := g.View.Current()
	if snap := state.Installed[name]; snap != nil {
		g.Choices.Amend(name, func(c *choices.Choice) { c.Reject(state.Identities(snap, revision)...) })
	}
}
