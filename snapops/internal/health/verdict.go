package health

import (
	"maps"
	"slices"
	"time"
)

// Outcome is what a Verdict comes to.
type Outcome int

// The outcomes. Healthy is not final: a snap on probation can still fail.
const (
	NotYet Outcome = iota
	Healthy
	Failed
)

// Verdict is the judgement of a revision so far.
type Verdict struct {
	Outcome Outcome
	// Reason says what is wrong, or what is still awaited. It is empty while all is well.
	Reason string
	// Culprit is the service whose log explains it, if there is one.
	Culprit Unit
	// Retry lists services that gave up for what may have been another's delay, and deserve a start.
	Retry []Unit
	// Settled is how long all has been well.
	Settled time.Duration
	// Paused is set while nothing counts, because the snap is disabled or a service of it is stopped.
	Paused bool
}

// Unit names a service. Snap is empty for the snap on trial.
type Unit struct{ Snap, Service string }

// Scene is a snap on trial and those that plug into it, at one moment.
type Scene struct {
	Own        Observation
	Dependents map[string]Observation
}

// Terms are what a revision is judged by.
type Terms struct {
	Note   Note
	Limits Limits
	// Probation is set once the revision has been found healthy. Trouble then gets
	// more patience, since its cause is more likely to lie elsewhere.
	Probation bool
	// Running names the services that ran when it was.
	Running []string
}

// Judge gives the verdict on a series of scenes, oldest first.
func Judge(terms Terms, scenes []Scene) (verdict Verdict) {
	trial := NewTrial(terms)
	for _, scene := range scenes {
		verdict = trial.Add(scene)
	}
	return verdict
}

// Trial is Judge for scenes that arrive one by one.
type Trial struct {
	terms      Terms
	own        *defendant
	dependents map[string]*defendant
	verdict    Verdict

	// The snap has had its chance since since. While well is set, all has been well since wellSince.
	begun, well      bool
	since, wellSince time.Duration
	// troubled counts the scenes in a row in which something was wrong.
	troubled int
}

// NewTrial begins a trial.
func NewTrial(terms Terms) *Trial {
	t := &Trial{terms: terms, own: newDefendant(terms, terms.Note), dependents: map[string]*defendant{}}
	t.own.secondChance = terms.Probation
	for _, name := range terms.Running {
		t.own.hasRun[name] = true
	}
	for name, note := range terms.Note.Dependents {
		t.dependents[name] = newDefendant(terms, note)
		// The change itself takes the provider away for a moment.
		t.dependents[name].secondChance = true
		for _, service := range note.Services {
			t.dependents[name].hasRun[service.Name] = service.Role == Resident
		}
	}
	return t
}

// Running names the services that have been seen to run, for the Terms of a probation.
func (t *Trial) Running() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.own.hasRun)), func(name string) bool { return !t.own.hasRun[name] })
}

// Add takes the next scene. Once the verdict is Failed it stays so.
func (t *Trial) Add(scene Scene) Verdict {
	if t.verdict.Outcome == Failed {
		return t.verdict
	}
	now := scene.Own.At
	if !t.begun {
		t.begun, t.since = true, now
	}
	if scene.Own.Blind && now-t.since < t.terms.Limits.Ready {
		t.well = false
		return Verdict{Reason: "the state of its services cannot be read"}
	}
	all := t.examine(scene)
	if all.ownersDoing || t.terms.Probation && t.troubled == 0 {
		t.since = now
	}
	if t.troubled++; len(all.findings) == 0 {
		t.troubled = 0
	}
	// One bad look can be chance, as with a server that reopens its port for each client.
	if all.crashed || t.troubled > 1 {
		t.well = false
	}
	if !t.well && t.troubled == 0 {
		t.well, t.wellSince = true, now
	}
	t.verdict = t.decide(all, now)
	return t.verdict
}

func (t *Trial) examine(scene Scene) examination {
	all := t.own.examine(scene.Own, false)
	if all.paused {
		// Whatever needs the service that the owner stopped may fail, through no fault of this revision.
		for _, dependent := range t.dependents {
			dependent.forgive()
		}
		return all
	}
	awaited := len(all.findings) > 0
	for _, name := range slices.Sorted(maps.Keys(t.dependents)) {
		dependent, o := t.dependents[name], scene.Dependents[name]
		// One that has changed since answers for itself.
		if o.Revision != dependent.note.Revision {
			dependent.forgive()
			continue
		}
		found := dependent.examine(o, awaited)
		for _, f := range found.findings {
			f.culprit.Snap, f.reason = name, "in "+name+", which uses it, "+f.reason
			all.findings = append(all.findings, f)
		}
		for _, unit := range found.retry {
			all.retry = append(all.retry, Unit{name, unit.Service})
		}
		all.crashed = all.crashed || found.crashed
	}
	return all
}

func (t *Trial) decide(all examination, now time.Duration) Verdict {
	verdict := Verdict{Retry: all.retry, Paused: all.paused}
	if len(all.findings) == 0 {
		verdict.Settled = now - t.wellSince
		switch overdue := now-t.since >= t.terms.Limits.Ready; {
		case verdict.Settled >= t.terms.Limits.Settle:
			verdict.Outcome = Healthy
		// Without this, a snap that is well only between its lapses would be judged for ever.
		case overdue && !t.terms.Probation && t.wellSince-t.since > t.terms.Limits.Ready+t.terms.Limits.Settle:
			verdict.Outcome, verdict.Reason = Failed, "it never worked for "+t.terms.Limits.Settle.String()+" at a stretch"
		}
		return verdict
	}
	worst := all.findings[max(0, slices.IndexFunc(all.findings, func(f finding) bool { return f.clear }))]
	verdict.Reason, verdict.Culprit = worst.reason, worst.culprit
	switch {
	case worst.clear:
		verdict.Outcome, verdict.Retry = Failed, nil
	case t.troubled > 1 && now-t.since >= t.terms.Limits.Ready:
		verdict.Outcome, verdict.Retry = Failed, nil
		verdict.Reason = "after " + t.terms.Limits.Ready.String() + ", " + worst.reason
	}
	return verdict
}
