package upgrade

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

const (
	lookEvery = 400 * time.Millisecond
	// thoroughEvery spaces the questions to ports that speak nothing known, and reportEvery those to snapd.
	thoroughEvery = 2 * time.Second
	reportEvery   = 2 * time.Second
	// glanceEntries bounds the walk that looks for a migration at work.
	glanceEntries = 5000
	retryWait     = 30 * time.Second
	failureLines  = 20
)

// judge is the third step.
func (g *Guardian) judge(j *jobs.Job) (string, error) {
	g.replaceSurvivors(j)
	r := j.Read()
	verdict, trial := health.Verdict{Outcome: health.Healthy}, (*hearing)(nil)
	if snap := g.snap(r.Package); snap != nil && g.judges() && r.Guard.Note != nil && !r.Guard.ByHand {
		terms := health.Terms{Note: *r.Guard.Note, Limits: g.Limits}
		if len(snap.Services) == 0 && len(terms.Note.Dependents) == 0 {
			terms.Limits.Settle = 0 // Only its hooks can speak, and they have.
		}
		j.Enter(model.PhaseJudging, "Watching the services settle")
		trial = g.newHearing(r.Package, r.Guard.Judged, terms)
		verdict = trial.await(j.Context, j)
	}
	if g.life.Err() != nil {
		return "", g.life.Err()
	}
	g.View.Reload()
	switch snap, r := g.snap(r.Package), j.Read(); {
	case snap == nil || snap.Revision != r.Guard.Judged:
		return g.superseded(j), nil
	case r.Guard.Kept:
		g.acceptChange(j, snap, nil)
		return "Done: the owner kept version " + snap.Version, nil
	case verdict.Outcome == health.Healthy:
		if now := g.View.Current().Packages[snap.Name].Health; trial != nil && now.State == model.HealthUnknown {
			j.Remark("version %s has not been seen to work, since %s", snap.Version, now.Reason)
		} else if verdict.Paused {
			j.Remark("version %s has not been seen to work, since one of its services has been stopped", snap.Version)
		}
		g.acceptChange(j, snap, g.newProbation(r, trial))
		return "Done", nil
	case verdict.Outcome == health.NotYet:
		return "", g.beginUndo(j, "", nil)
	case !g.undoes(snap.Name):
		lines := g.culpritsLines(snap.Name, verdict)
		j.Commit(func(r *jobs.Record) { r.Log, r.Down = lines, true })
		g.acceptChange(j, snap, nil)
		return "", fmt.Errorf("version %s of %s does not work (%s), and stays because undoing is switched off for it", snap.Version, snap.Name, verdict.Reason)
	}
	return "", g.beginUndo(j, verdict.Reason, g.culpritsLines(r.Package, verdict))
}

// acceptChange also keeps update-all from undoing the owner's rollback.
func (g *Guardian) acceptChange(j *jobs.Job, snap *view.Snap, trial *probation) {
	if r := j.Read(); r.Kind == string(model.Revert) {
		g.rejectRevision(snap.Name, r.Guard.Revision)
	}
	if j.Read().Guard.ByHand {
		g.cutProbationShort(j, snap)
	}
	g.accept(j, snap, trial)
}

// superseded ends a job whose snap someone else has changed meanwhile. Run deals with that change.
func (g *Guardian) superseded(j *jobs.Job) string {
	r := j.Read()
	if snap := g.snap(r.Package); snap != nil && snap.Revision == r.Guard.Revision {
		g.rejectRevision(r.Package, r.Guard.Judged)
	}
	if snap := g.snap(r.Package); snap == nil || !g.spareWayBack(j, snap, r.Guard.WayBack) {
		g.Book.edit(r.Package, func(p *page) { p.discard(r.Guard.Saved) })
	}
	return fmt.Sprintf("Done, but %s was changed again outside webdm before version %s could be judged", r.Package, r.Version)
}

// hearing feeds a health.Trial with observations.
type hearing struct {
	*Guardian
	*health.Trial
	name, revision string
	terms          health.Terms
	verdict        health.Verdict
	thoroughAt     time.Time
}

func (g *Guardian) newHearing(name, revision string, terms health.Terms) *hearing {
	return &hearing{Guardian: g, Trial: health.NewTrial(terms), name: name, revision: revision, terms: terms}
}

// await gives NotYet if ctx ends, the owner keeps the version, or the revision changes.
func (h *hearing) await(ctx context.Context, j *jobs.Job) health.Verdict {
	kept := func() bool {
		guard := j.Read().Guard
		return guard != nil && guard.Kept
	}
	for !kept() && h.look(ctx) {
		if h.verdict.Outcome != health.NotYet {
			return h.verdict
		}
		if share := int(h.verdict.Settled * (99 - judgingBeginsAt) / max(h.terms.Limits.Settle, 1)); h.verdict.Reason == "" {
			j.Show(judgingBeginsAt+share, "Watching the services settle")
		} else {
			j.Show(judgingBeginsAt, "Waiting: "+h.verdict.Reason)
		}
		await.Sleep(ctx, min(lookEvery, h.Limits.Steady()/2))
	}
	return health.Verdict{}
}

// look adds one scene. It reports false if ctx has ended, or the snap is at another revision.
func (h *hearing) look(ctx context.Context) bool {
	troubled := h.verdict.Reason != ""
	look := view.Look{ReportAge: reportEvery, Thorough: troubled && time.Since(h.thoroughAt) >= thoroughEvery}
	if look.Thorough {
		h.thoroughAt = time.Now()
	}
	if h.terms.Probation && !troubled {
		look.ReportAge = 3 * h.Limits.Steady()
	}
	observe := func(name string, note health.Note) health.Observation {
		look.Protocols = note.Protocols()
		o := h.View.Observe(ctx, name, look)
		if snap := h.snap(name); snap != nil && troubled {
			o.Written = measure(allData(snap), glanceEntries).changed
		}
		return o
	}
	scene := health.Scene{Own: observe(h.name, h.terms.Note), Dependents: map[string]health.Observation{}}
	for name, note := range h.terms.Note.Dependents {
		if h.Queue.CheckFree(name) == nil {
			scene.Dependents[name] = observe(name, note)
		}
	}
	if ctx.Err() != nil || scene.Own.Revision != h.revision {
		return false
	}
	h.verdict = h.Add(scene)
	for _, unit := range h.verdict.Retry {
		brief, cancel := context.WithTimeout(ctx, retryWait)
		// Whether it has started shows in the next scenes.
		_ = h.Queue.Unlisted(brief, engine.Op{Kind: engine.Start, Snap: cmp.Or(unit.Snap, h.name), Service: unit.Service, Briefly: true})
		cancel()
	}
	return true
}

func (g *Guardian) culpritsLines(name string, verdict health.Verdict) []string {
	return g.lastLines(cmp.Or(verdict.Culprit.Snap, name), verdict.Culprit.Service)
}

func (g *Guardian) lastLines(snap, service string) (lines []string) {
	ctx, cancel := context.WithTimeout(g.life, view.EngineWait)
	defer cancel()
	// Going back matters more than the log.
	_ = g.Engine.Logs(ctx, engine.LogQuery{Snap: snap, Service: service, Lines: failureLines}, func(line engine.LogLine) error {
		lines = append(lines, fmt.Sprintf("%.500s", line.Message))
		return nil
	})
	return lines
}
