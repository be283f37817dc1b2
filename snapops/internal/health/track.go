package health

import (
	"slices"
	"time"
)

const (
	// crashLoop is how many crashes count as "keeps crashing".
	crashLoop = 3
	// loopWindow is how close together they have to be for a snap's everyday health.
	loopWindow = 10 * time.Minute
	// longRun is how long a service has to have run to be taken for one that never ends.
	longRun = time.Minute
)

// Track is what a series of observations of one revision adds up to. Its size does not grow with their number.
type Track struct {
	limits   Limits
	now      Observation
	services map[string]*history
	// promised is what the revision has been seen to answer, and shortSince when it stopped doing so.
	promised   []Answer
	short      bool
	shortSince time.Duration
	// reportSince is when the snap's own report last changed.
	reportSince time.Duration
}

// history is one service's part of a Track. A start on request clears its crashes.
type history struct {
	last Service
	// falls are crashes of runs that had come up, and stumbles those since of runs that had not.
	falls, stumbles int
	firstStumble    time.Duration
	// crashes has the times of the last few, and longest the longest of the runs that they ended.
	crashes []time.Duration
	longest time.Duration
	// exitsCleanly is set while its restarts follow exits with status 0, as a poller's do.
	exitsCleanly bool
	// failedRuns counts the runs in a row that failed for good, of which failedRun is the last.
	failedRuns int
	failedRun  int64
	// inherited is set while its many restarts are from before the first observation.
	inherited bool
	// justCrashed and justRestarted are about the last observation. The second is on request, while it ran.
	justCrashed, justRestarted bool
}

// NewTrack begins a Track of a revision that is known to have given those answers.
func NewTrack(limits Limits, promised []Answer) *Track {
	return &Track{limits: limits, services: map[string]*history{}, promised: promised}
}

// Add takes the next observation. One that is Blind changes nothing.
func (t *Track) Add(o Observation) {
	if o.Blind {
		t.now.Blind = true
		return
	}
	for _, service := range o.Services {
		h := t.services[service.Name]
		if h == nil {
			h = &history{last: service, inherited: service.Restarts >= crashLoop}
			t.services[service.Name] = h
		}
		h.add(service, o.At, o.At-t.now.At, t.limits.Steady())
	}
	if o.Report != t.now.Report {
		t.reportSince = o.At
	}
	t.now = o
	t.trackPromises()
}

func (h *history) add(s Service, at, elapsed, steady time.Duration) {
	before := h.last
	h.last = s
	restarts := s.Restarts - before.Restarts
	onRequest := restarts < 0 || restarts == 0 && s.Run != before.Run && !before.underWay()
	h.justCrashed, h.justRestarted = false, onRequest && before.running()
	if onRequest {
		*h = history{last: s, failedRuns: h.failedRuns, failedRun: h.failedRun, justRestarted: h.justRestarted}
		restarts = s.Restarts
	}
	// A run that is under way is Clean if the one before it was. Not every engine can tell, so the
	// lack of that means a crash only where it has been told before.
	if s.Quit || s.Clean || restarts > 0 && before.Clean && !before.Quit {
		if h.exitsCleanly && !s.Clean {
			h.falls, h.stumbles, h.crashes, h.inherited = 0, 0, nil, false // Those were rounds, and this is the first crash.
		}
		h.exitsCleanly = s.Clean
	}
	if restarts > 0 {
		ran := before.Ran
		if before.running() {
			ran += max(elapsed-s.Ran, 0)
		}
		h.countCrashes(restarts, ran/time.Duration(restarts), at, steady)
	}
	if s.running() && s.Ran >= steady {
		h.stumbles = 0
	}
	if s.running() && s.Ran >= longRun {
		h.inherited = false
	}
	switch {
	case s.crashed() && (s.Run != h.failedRun || h.failedRuns == 0):
		h.failedRuns, h.failedRun = h.failedRuns+1, s.Run
	case s.down() && s.Clean:
		h.failedRuns = 0
	}
}

func (h *history) countCrashes(count int, ran, at, steady time.Duration) {
	h.justCrashed = true
	if ran >= steady {
		h.falls += count
	} else {
		if h.stumbles == 0 {
			h.firstStumble = at
		}
		h.stumbles += count
	}
	if len(h.crashes) > 0 && at-h.crashes[len(h.crashes)-1] > loopWindow {
		h.longest = 0
	}
	for range min(count, crashLoop) {
		h.crashes = append(h.crashes, at)
	}
	h.crashes, h.longest = h.crashes[max(0, len(h.crashes)-crashLoop):], max(h.longest, ran)
}

// unproven reports whether the service has crashed, and has not yet clearly outlasted the runs that did.
func (h *history) unproven(steady time.Duration) bool {
	if h.exitsCleanly || h.last.halted() || h.last.down() {
		return false
	}
	return h.inherited || len(h.crashes) > 0 && (!h.last.running() || h.last.Ran < min(max(3*h.longest, steady), loopWindow))
}

// looping holds while a service in a crash loop shows as running, which it mostly does.
func (h *history) looping(steady time.Duration) bool {
	quick := len(h.crashes) == crashLoop && h.crashes[crashLoop-1]-h.crashes[0] <= loopWindow
	return h.unproven(steady) && (quick || h.inherited && (len(h.crashes) > 0 || !h.last.running()))
}

// Looping reports whether a service keeps crashing.
func (t *Track) Looping(service string) bool {
	h := t.services[service]
	return h != nil && h.looping(t.limits.Steady())
}

// ForgetPromises is for a change of settings, after which a snap may rightly answer less.
func (t *Track) ForgetPromises() { t.promised, t.short = nil, false }

// trackPromises keeps the answers that the revision gave at its best.
func (t *Track) trackPromises() {
	if !t.now.PortsSeen {
		return
	}
	short := len(unanswered(t.promised, nil, t.now)) > 0
	restarted := slices.ContainsFunc(t.now.Services, func(s Service) bool { return t.services[s.Name].justRestarted })
	if short && (!t.short || restarted) {
		t.shortSince = t.now.At
	}
	if t.short = short; short {
		return
	}
	// Those of a service that is stopped for now are kept.
	t.promised = slices.DeleteFunc(slices.Clone(t.promised), func(a Answer) bool { return t.now.listens(a.Service) })
	for _, answer := range t.now.Answers {
		if service, _ := t.now.service(answer.Service); answer.lasting() && service.Activation == "" && answer.grade() <= lacksPage {
			t.promised = append(t.promised, answer)
		}
	}
}
