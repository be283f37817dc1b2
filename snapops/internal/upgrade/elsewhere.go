package upgrade

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/view"
)

// worsening is how long a snap has to do less before its note says so. A change
// that nobody has announced yet stops the services too, and must not spoil the note.
const worsening = 30 * time.Second

// Adopt makes a job of a change that began elsewhere, and guards it if it changes one snap's revision.
// Run finds those of a change to several, and those that nobody saw.
func (g *Guardian) Adopt(change engine.Change) {
	// Before that, an upgrade would pass for a first install, which is not judged.
	if !g.awaitView() {
		return
	}
	g.Queue.Adopt(change, func(r *jobs.Record) {
		state := g.View.Current()
		snap := state.Installed[r.Package]
		if snap == nil || !slices.Contains([]engine.Kind{engine.Install, engine.Upgrade, engine.Revert}, change.Kind) {
			return
		}
		if change.Kind == engine.Install {
			r.Kind, r.Steps[0].Kind = string(model.Upgrade), engine.Upgrade
		}
		r.Reboots = slices.ContainsFunc(change.Snaps, func(name string) bool {
			return state.Installed[name] != nil && plan.MayReboot(state.Installed[name].Type)
		})
		if len(change.Snaps) > 1 {
			return
		}
		if r.Guard = g.guardFromBook(r.Package); r.Guard == nil {
			return
		}
		r.Guard.ByHand = change.Kind == engine.Revert
		if offer := state.Offer(snap); change.Kind == engine.Upgrade && offer.File == nil {
			r.Guard.Coming, r.Version = offer.Identities, offer.Version
		}
	})
}

// awaitView reports false if the Guardian's context ends before the installed snaps are known.
func (g *Guardian) awaitView() bool {
	select {
	case <-g.View.Loaded():
		return true
	case <-g.life.Done():
		return false
	}
}

// Run holds the snaps against the Book, whenever either may have changed, until the Guardian's context ends.
func (g *Guardian) Run() {
	const burst = 100 * time.Millisecond
	if !g.awaitView() {
		return
	}
	for {
		var again <-chan time.Time
		if g.review() {
			again = time.After(worsening)
		}
		select {
		case <-g.View.News():
		case <-g.wake:
		case <-again:
		case <-g.life.Done():
		}
		if !await.Sleep(g.life, burst) {
			g.noteLastImprovements()
			return
		}
	}
}

// noteLastImprovements is for a stop, since a change that comes while the agent is away is judged by what it last wrote down.
func (g *Guardian) noteLastImprovements() {
	for name, p := range g.Book.all() {
		if note, _, complete := g.View.Note(name); complete && p.Known.Note != nil && note.Revision == p.Known.Revision && note.Covers(*p.Known.Note) {
			g.Book.edit(name, func(p *page) { p.Known.Note = &note })
		}
	}
	g.Book.flush()
}

// review reports whether something is left that only time will decide.
func (g *Guardian) review() (pending bool) {
	defer g.Book.flush()
	var changed []string
	// No job can begin meanwhile, and one that has ended has brought the view and the Book up to date.
	_ = g.Queue.Exclusively(func() error {
		busy := map[string]bool{}
		for _, r := range g.Queue.Running() {
			for _, name := range r.Snaps {
				busy[name] = true
			}
		}
		installed := g.View.Installed()
		for name, p := range g.Book.all() {
			if p.Known.Revision != "" && !busy[name] && (installed[name] == nil || !g.judges()) {
				g.Book.edit(name, func(p *page) {
					p.endProbation()
					p.Known = jobs.WayBack{}
				})
			}
		}
		for name, snap := range installed {
			if !busy[name] {
				g.noteReturnTo(snap)
			}
			switch known := g.Book.all()[name].Known.Revision; {
			case busy[name], !g.judges():
			case known == "":
				g.accept(nil, snap, nil)
			case known != snap.Revision:
				changed = append(changed, name)
			default:
				pending = g.updateNote(snap) || pending
				g.reviewProbation(snap)
			}
		}
		return nil
	})
	for _, name := range changed {
		g.judgeUnseen(name)
	}
	return g.deleteStale() || pending
}

// updateNote takes an improvement at once, and a worsening once it has lasted.
func (g *Guardian) updateNote(snap *view.Snap) (pending bool) {
	note, now, complete := g.View.Note(snap.Name)
	before := g.Book.all()[snap.Name]
	if !complete || snap.Disabled || note.Revision != snap.Revision {
		return false
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if before.Known.Note != nil && !note.Covers(*before.Known.Note) {
		if g.worseSince[snap.Name].IsZero() {
			g.worseSince[snap.Name] = time.Now()
		}
		if time.Since(g.worseSince[snap.Name]) < worsening || now.State == model.HealthStarting {
			return true
		}
	}
	delete(g.worseSince, snap.Name)
	if !reflect.DeepEqual(before.Known.Note, &note) {
		g.Book.edit(snap.Name, func(p *page) { p.Known.Note = &note })
	}
	return false
}

func (g *Guardian) reviewProbation(snap *view.Snap) {
	switch p := g.Book.all()[snap.Name].Probation; {
	case p == nil:
	case snap.Position(p.WayBack.Revision) < 0, p.WayBack.Note == nil, g.Probation <= 0, !g.undoes(snap.Name):
		g.Book.edit(snap.Name, (*page).endProbation)
	default:
		g.watchProbation(snap.Name)
	}
}

// judgeUnseen deals with a change of revision that no job has guarded.
func (g *Guardian) judgeUnseen(name string) {
	snap, before := g.snap(name), g.Book.all()[name]
	if snap == nil || snap.Disabled || before.Known.Revision == snap.Revision {
		return
	}
	unchanged := func() error {
		if now := g.snap(name); now == nil || now.Revision != snap.Revision || g.Book.all()[name].Known.Revision != before.Known.Revision {
			return errors.New("it has changed again")
		}
		return g.Queue.CheckFree(name)
	}
	was := snap.Position(before.Known.Revision)
	// Only a revert leaves a later revision behind.
	reverted := snap.Position(snap.Revision) < len(snap.Kept)-1
	guard := g.guardFromBook(name)
	// After two changes the noted revision may be gone. Nothing can be undone then, but the owner still has to hear of a failure.
	reinstalled := was < 0 && len(snap.Kept) < 2 || was >= 0 && snap.Kept[was].Version != before.Known.Version
	if reverted || guard == nil || reinstalled {
		g.replaceSurvivorsUnlisted(snap)
		if reverted {
			g.rejectRevision(name, snap.Kept[len(snap.Kept)-1].Revision)
			g.cutProbationShort(nil, snap)
		}
		_ = g.Queue.Exclusively(func() error {
			if unchanged() == nil {
				g.accept(nil, snap, nil)
			}
			return nil
		})
		return
	}
	guard.Armed, guard.Judged = true, snap.Revision
	r := jobs.New(model.Upgrade, name, fmt.Sprintf("Check %s %s, which was installed outside webdm", name, snap.Version))
	r.External, r.Version, r.Snaps, r.Guard = true, snap.Version, []string{name}, guard
	_, _ = g.Queue.Admit(r, unchanged) // Whatever is in the way wakes Run when it ends.
}

// deleteStale reports whether a way back could not be deleted yet.
func (g *Guardian) deleteStale() (pending bool) {
	for name, p := range g.Book.all() {
		for _, stale := range p.Stale {
			if _, inUse := g.borrowed.Load(stale.ID); inUse || g.Queue.CheckFree(name) != nil {
				continue
			}
			exists, err := g.exists(name, stale)
			if exists {
				ctx, cancel := context.WithTimeout(g.life, view.EngineWait)
				err = g.Queue.Unlisted(ctx, engine.Op{Kind: engine.Forget, Snap: name, Snapshot: stale.ID})
				cancel()
			}
			if pending = pending || err != nil; err != nil {
				continue
			}
			g.Choices.Amend(name, func(c *choices.Choice) { delete(c.Snapshots, stale.ID) })
			g.Book.edit(name, func(p *page) {
				p.Stale = slices.DeleteFunc(slices.Clone(p.Stale), func(other jobs.Saved) bool { return other.ID == stale.ID })
			})
		}
	}
	return pending
}
