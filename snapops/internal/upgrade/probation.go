package upgrade

import (
	"context"
	"fmt"
	"maps"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// countEvery is how often the time that a probation has left is stored, and so the most that a power cut adds to it.
const countEvery = 10 * time.Minute

// newProbation gives nil where there is nothing to watch, or nothing would be undone.
func (g *Guardian) newProbation(r jobs.Record, passed *hearing) *probation {
	if passed == nil || passed.terms.Limits.Settle == 0 || g.Probation <= 0 || !g.undoes(r.Package) {
		return nil
	}
	return &probation{WayBack: r.Guard.WayBack, Running: passed.Running(), By: r.By, Left: g.Probation, ends: time.Now().Add(g.Probation)}
}

// Keep ends the judging of a snap's version, or its probation, in its favour.
func (g *Guardian) Keep(ctx context.Context, name string) error {
	for _, r := range g.Queue.Running() {
		j, err := g.Queue.Find(r.ID)
		if err != nil || r.Package != name || r.Phase != model.PhaseJudging && r.Phase != model.PhaseGoingBack {
			continue
		}
		tooLate := false
		j.Commit(func(r *jobs.Record) { tooLate, r.Guard.Kept = r.Guard.Undoing, !r.Guard.Undoing })
		if !tooLate {
			ended, err := g.Queue.Wait(ctx, r.ID)
			if tooLate = ended.RolledBack; err != nil {
				return err
			}
		}
		if tooLate {
			return model.Refuse(model.KindConflict, "it is too late: job %s has gone back to version %s. Switch undoing off for %s, and upgrade it again", r.ID, r.Guard.Version, name)
		}
	}
	return g.Queue.Exclusively(func() error {
		if err := g.Queue.CheckFree(name); err != nil {
			return err
		}
		g.endProbation(name)
		return nil
	})
}

func (g *Guardian) endProbation(name string) {
	g.Book.edit(name, (*page).endProbation)
	g.Book.flush()
	g.Wake()
}

// watchProbation gives a snap's probation a task, unless it has one.
func (g *Guardian) watchProbation(name string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.watched[name] {
		return
	}
	g.watched[name] = true
	g.Spawn(func() {
		g.sitProbation(name)
		g.mu.Lock()
		defer g.mu.Unlock()
		delete(g.watched, name)
		g.Wake()
	})
}

// sitProbation returns when the probation has ended, has been replaced, or has new terms.
func (g *Guardian) sitProbation(name string) {
	begun := g.Book.all()[name]
	p := begun.Probation
	if p == nil {
		return
	}
	terms := health.Terms{Note: *p.WayBack.Note, Limits: g.Limits, Probation: true, Running: p.Running}
	current := func() bool {
		now := g.Book.all()[name].Probation
		return now != nil && now.WayBack.Note == p.WayBack.Note
	}
	defer g.countDown(name)
	h := g.newHearing(name, begun.Known.Revision, terms)
	for counted := time.Now(); await.Sleep(g.life, g.probationPause(h.verdict)) && current(); {
		if time.Since(counted) >= countEvery {
			counted = time.Now()
			g.countDown(name)
		}
		switch altered, due := g.alterations(name, terms.Note); {
		case g.Queue.CheckFree(name) != nil, len(altered) > 0 && !due:
		case len(altered) > 0:
			g.narrow(altered)
			return
		case g.answersToAnother(name):
			h = g.newHearing(name, h.revision, terms)
			if time.Now().After(p.ends) {
				g.endProbation(name)
			}
		case !h.look(g.life):
			return
		case h.verdict.Outcome == health.Failed:
			if g.undoLate(name, p, h.verdict) == nil {
				return
			}
		case h.verdict.Reason == "" && time.Now().After(p.ends):
			g.endProbation(name)
		}
	}
}

// probationPause looks more often while there is trouble.
func (g *Guardian) probationPause(last health.Verdict) time.Duration {
	if last.Reason != "" {
		return max(g.Limits.Steady()/10, lookEvery)
	}
	return max(g.Limits.Steady()/2, lookEvery)
}

func (g *Guardian) countDown(name string) {
	g.Book.edit(name, func(p *page) {
		if p.Probation != nil {
			counted := *p.Probation
			counted.Left, p.Probation = max(time.Until(counted.ends), 0), &counted
		}
	})
	g.Book.flush()
}

// alterations names those of a snap and its dependents that the owner has changed. due is set once they have had time to settle.
func (g *Guardian) alterations(name string, note health.Note) (altered []string, due bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	due = true
	for snap, at := range g.alteredAt {
		if _, depends := note.Dependents[snap]; depends || snap == name {
			altered, due = append(altered, snap), due && time.Since(at) >= g.Limits.Steady()
		}
	}
	return altered, due
}

// narrow stops asking for what the owner's own changes have put an end to.
func (g *Guardian) narrow(altered []string) {
	for _, snap := range altered {
		g.View.Observe(g.life, snap, view.Look{Thorough: true})
		now, _, _ := g.View.Note(snap)
		// The snap may be in the notes of several.
		for watched := range g.Book.Probations() {
			g.Book.edit(watched, func(p *page) {
				if p.Probation == nil {
					return
				}
				narrowed, note := *p.Probation, *p.Probation.WayBack.Note
				if dependent, depends := note.Dependents[snap]; depends {
					note.Dependents = maps.Clone(note.Dependents)
					note.Dependents[snap] = dependent.Narrowed(now)
				} else if watched == snap {
					note = note.Narrowed(now)
				} else {
					return
				}
				narrowed.WayBack.Note, p.Probation = &note, &narrowed
			})
		}
		g.mu.Lock()
		delete(g.alteredAt, snap)
		g.mu.Unlock()
	}
	g.Book.flush()
}

// answersToAnother reports whether a snap that this one plugs into has been changed
// since, and is still being judged. Trouble is then first put down to that change.
func (g *Guardian) answersToAnother(name string) bool {
	revision := g.Book.all()[name].Known.Revision
	covers := func(note *health.Note) bool { return note != nil && note.Dependents[name].Revision == revision }
	for _, r := range g.Queue.Running() {
		if r.Guard != nil && covers(r.Guard.Note) {
			return true
		}
	}
	for _, p := range g.Book.all() {
		if p.Probation != nil && covers(p.Probation.WayBack.Note) {
			return true
		}
	}
	return false
}

// undoLate begins a job that goes back. It fails if another job has just begun.
func (g *Guardian) undoLate(name string, p *probation, verdict health.Verdict) error {
	known := g.Book.all()[name].Known
	r := jobs.New(model.Revert, name, fmt.Sprintf("Undo the upgrade of %s to %s", name, known.Version))
	r.By, r.Version, r.Snaps, r.Log = p.By, known.Version, []string{name}, g.culpritsLines(name, verdict)
	r.Guard = &jobs.Guard{WayBack: p.WayBack, Armed: true, Judged: known.Revision, Undoing: true, Late: true, Reason: verdict.Reason}
	_, err := g.Queue.Admit(r, func() error {
		if now := g.Book.all()[name]; now.Probation == nil || now.Known.Revision != known.Revision {
			return model.Refuse(model.KindConflict, "the probation has just ended")
		}
		return nil
	})
	return err
}
