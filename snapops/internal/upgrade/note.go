package upgrade

import (
	"context"
	"maps"
	"slices"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

const (
	// maxDependents bounds how many of the snaps that plug into one are watched with it.
	maxDependents = 16
	// shortestRun is how long a service has to have run to be noted as running.
	shortestRun = time.Second
)

// arm is the first step: it notes what works, and saves a way back.
func (g *Guardian) arm(j *jobs.Job) error {
	r := j.Read()
	snap := g.snap(r.Package)
	users := g.View.Current().Users(r.Package, "")
	switch {
	case snap == nil:
	case r.External:
		g.improveNote(j)
	case r.Guard.ByHand:
		g.saveBeforeRollback(j, snap)
	default:
		g.rescue(j)
		if g.judges() {
			if r.Guard.Note == nil {
				j.Enter(model.PhaseNoting, "Noting what works")
				if note := g.takeNote(j.Context, r.Package); j.Context.Err() == nil {
					j.Commit(func(r *jobs.Record) { r.Guard.Note = &note })
				}
			}
			g.saveWayBack(j, snap)
		}
	}
	// A change that began elsewhere has to be followed even to cancel it.
	if g.life.Err() != nil || j.Context.Err() != nil && !r.External {
		return context.Cause(j.Context)
	}
	j.Commit(func(r *jobs.Record) { r.Guard.Armed = true })
	// What the owner changed before is in the note.
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.alteredAt, func(name string, _ time.Time) bool { return name == r.Package || slices.Contains(users, name) })
	return nil
}

// takeNote gives a snap that is just coming up a moment to show whether it works.
func (g *Guardian) takeNote(ctx context.Context, name string) health.Note {
	look := func(name string) (note health.Note, settled bool) {
		o := g.View.Observe(ctx, name, view.Look{Thorough: true})
		note, now, complete := g.View.Note(name)
		young := slices.ContainsFunc(o.Services, func(s health.Service) bool {
			return len(s.PIDs) > 0 && s.Activation == "" && s.Ran < min(shortestRun, g.Limits.Steady())
		})
		return note, complete && !young && now.State != model.HealthStarting
	}
	note, settled := look(name)
	for began := time.Now(); !settled && time.Since(began) < g.Limits.Steady() && await.Sleep(ctx, min(lookEvery, g.Limits.Steady())/2); {
		note, settled = look(name)
	}
	note.Dependents = g.noteDependents(name, func(user string) (health.Note, bool) {
		note, _ := look(user)
		return note, true
	})
	return note
}

func (g *Guardian) noteDependents(name string, noteOf func(string) (health.Note, bool)) map[string]health.Note {
	var notes map[string]health.Note
	for _, user := range g.View.Current().Users(name, "") {
		if snap := g.snap(user); snap == nil || len(snap.Services) == 0 || len(notes) == maxDependents {
			continue
		}
		if note, has := noteOf(user); has {
			if notes == nil {
				notes = map[string]health.Note{}
			}
			notes[user] = note
		}
	}
	return notes
}

// guardFromBook is for a change that began elsewhere, which left no time for a note or a snapshot.
func (g *Guardian) guardFromBook(name string) *jobs.Guard {
	pages := g.Book.all()
	way := pages[name].Known
	if way.Note == nil {
		return nil
	}
	note := *way.Note
	note.Dependents = g.noteDependents(name, func(user string) (health.Note, bool) {
		if known := pages[user].Known.Note; known != nil {
			return *known, true
		}
		return health.Note{}, false
	})
	way.Note, way.Unsaved = &note, "the change began outside webdm, which had no chance to save it"
	return &jobs.Guard{WayBack: way}
}

// improveNote takes one last look, since snapd stops the services only some way into a change.
func (g *Guardian) improveNote(j *jobs.Job) {
	r := j.Read()
	if r.Guard.Note == nil {
		return
	}
	brief, cancel := context.WithTimeout(j.Context, time.Second)
	defer cancel()
	g.View.Observe(brief, r.Package, view.Look{Thorough: true, NoReport: true})
	if note, _, complete := g.View.Note(r.Package); complete && note.Revision == r.Guard.Revision && note.Covers(*r.Guard.Note) {
		note.Dependents = r.Guard.Note.Dependents
		j.Commit(func(r *jobs.Record) { r.Guard.Note = &note })
	}
}

// adoptOldGuard gives a job that the first release began what this one goes by.
func (g *Guardian) adoptOldGuard(j *jobs.Job) {
	r, snap := j.Read(), g.snap(j.Read().Package)
	if !j.Resumed || snap == nil || r.Guard.Note != nil || len(r.Guard.Healthy) == 0 {
		return
	}
	note := health.Note{Revision: r.Guard.Revision}
	for _, name := range snap.Services {
		noted := health.NotedService{Name: name, Role: health.Excused, Enabled: snap.Startup[name].Enabled}
		if slices.Contains(r.Guard.Healthy, name) {
			noted.Role, noted.Enabled = health.Resident, true
		}
		note.Services = append(note.Services, noted)
	}
	j.Commit(func(r *jobs.Record) {
		r.Guard.Note, r.Guard.Healthy, r.Guard.Unsaved = &note, nil, "an earlier webdm began the upgrade, and did not save it"
		if r.Guard.Undoing && snap.Revision != r.Guard.Revision {
			r.Guard.Judged = snap.Revision
		}
	})
}
