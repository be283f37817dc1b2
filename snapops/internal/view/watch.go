package view

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"webdm/internal/await"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/health"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/ports"
)

// followPauses are the waits between looks at a service that has just started, which may take a while to listen.
var followPauses = []time.Duration{
	50 * time.Millisecond, 250 * time.Millisecond, 700 * time.Millisecond, time.Second, 3 * time.Second,
	6 * time.Second, 10 * time.Second, 30 * time.Second, time.Minute,
}

// troublePause is the wait between looks at a snap whose trouble may pass with no event.
const troublePause = 15 * time.Second

// watch is all that has been observed of one revision. The View's lock guards it, apart from surveying.
type watch struct {
	track   *health.Track
	reading reading
	survey  survey
	report  engine.Report
	// reportedAt is when the engine was last asked for report.
	reportedAt time.Time
	// passing is the last Status's, and following is set while a task takes further looks, which stop ends.
	passing, following bool
	stop               context.CancelFunc
	// surveying lets one look at a time knock on the snap's ports.
	surveying chan struct{}
}

// reading is the services' states at one moment.
type reading struct {
	at     time.Time
	states []engine.ServiceState
	failed bool
}

// sameRuns reports whether the same processes serve, so that what they answered still holds.
func sameRuns(a, b []engine.ServiceState) bool {
	return slices.EqualFunc(a, b, func(a, b engine.ServiceState) bool { return a.Run == b.Run && a.State == b.State })
}

func (v *View) newWatch(snap *Snap) *watch {
	return &watch{
		track:     health.NewTrack(v.sources.Limits, v.sources.Promised(snap.Name, snap.Revision)),
		surveying: make(chan struct{}, 1), stop: func() {},
	}
}

func (v *View) read(ctx context.Context, snap engine.Snap) reading {
	if len(snap.Services) == 0 {
		return reading{at: time.Now()}
	}
	ctx, cancel := context.WithTimeout(ctx, EngineWait)
	defer cancel()
	states, err := v.engine.Services(ctx, snap)
	return reading{at: time.Now(), states: states, failed: err != nil}
}

// ReadServices asks the engine now, and keeps the answer.
func (v *View) ReadServices(ctx context.Context, name string) {
	v.reading.Lock()
	defer v.reading.Unlock()
	snap := v.Installed()[name]
	// One without services is read too, since a verdict counts time by the readings.
	if snap == nil {
		return
	}
	if now := v.read(ctx, snap.Snap); ctx.Err() == nil {
		v.amend(snap, func(w *watch, next *Snap) { v.takeReading(w, next, now) })
	}
}

// takeReading is called with the View's lock, on a Snap that is not published yet.
func (v *View) takeReading(w *watch, snap *Snap, now reading) {
	started := !now.failed && !sameRuns(w.reading.states, now.states)
	if now.failed {
		now.states = w.reading.states
	}
	w.reading = now
	v.derive(w, snap)
	if started {
		v.follow(w, snap.Name, followPauses)
	}
}

// derive adds what the watch has to its track, and shows the outcome in a Snap that is not published yet.
func (v *View) derive(w *watch, snap *Snap) {
	w.track.Add(v.observation(w, snap))
	status := w.track.Status()
	snap.health, snap.ports, snap.services, w.passing = status.Health, w.survey.ports, nil, status.Passing
	for _, name := range snap.Services {
		service := model.Service{Name: name, State: "unknown", Activation: string(snap.Startup[name].Activation)}
		if i := slices.IndexFunc(w.reading.states, func(state engine.ServiceState) bool { return state.Name == name }); i >= 0 {
			state := w.reading.states[i]
			service.State, service.Restarts, service.Memory = state.State, state.Restarts, state.Memory
		}
		if w.track.Looping(name) {
			service.State = engine.StateRestarting
		}
		snap.services = append(snap.services, service)
	}
	if w.passing && !w.following {
		v.follow(w, snap.Name, nil)
	}
}

func (v *View) observation(w *watch, snap *Snap) health.Observation {
	o := health.Observation{
		At: w.reading.at.Sub(v.born), Revision: snap.Revision, Disabled: snap.Disabled, Blind: w.reading.failed, Report: w.report,
	}
	for _, state := range w.reading.states {
		o.Services = append(o.Services, health.Service{ServiceState: state, Startup: snap.Startup[state.Name]})
	}
	if w.survey.holdsFor(snap, w.reading.states) {
		o.PortsSeen, o.URL = w.survey.seen, w.survey.url
		for _, port := range slices.Sorted(maps.Keys(w.survey.ports)) {
			if answer := w.survey.ports[port].Answer; answer.Service != "" {
				o.Answers = append(o.Answers, answer)
			}
		}
	}
	return o
}

// amend replaces a snap with an edited copy, unless its revision has changed since it was read.
func (v *View) amend(read *Snap, edit func(*watch, *Snap)) {
	v.mu.Lock()
	before := v.installed[read.Name]
	if before == nil || before.Revision != read.Revision {
		v.mu.Unlock()
		return
	}
	next := *before
	edit(v.watches[read.Name], &next)
	v.installed = maps.Clone(v.installed)
	v.installed[read.Name] = &next
	v.mu.Unlock()

	sameService := func(a, b model.Service) bool { return a.State == b.State && a.Restarts == b.Restarts }
	if before.health == next.health && maps.Equal(before.ports, next.ports) && slices.EqualFunc(before.services, next.services, sameService) {
		v.signal.Touch() // Memory moves all the time, and is no news.
	} else {
		v.signal.Changed()
	}
	await.Wake(v.news)
}

// follow looks at a snap after each of the pauses, and then for as long as its trouble may pass. The caller holds the lock.
func (v *View) follow(w *watch, name string, pauses []time.Duration) {
	w.stop()
	ctx, stop := context.WithCancel(v.life)
	w.stop, w.following = stop, true
	goesOn := func() bool {
		v.mu.Lock()
		defer v.mu.Unlock()
		if ctx.Err() == nil {
			w.following = w.passing
		}
		return w.passing
	}
	v.sources.Spawn(func() {
		defer stop()
		for _, pause := range pauses {
			if !await.Sleep(ctx, pause) {
				return
			}
			v.Observe(ctx, name, Look{Thorough: true, ReportAge: troublePause, NoReport: pause < time.Second})
		}
		for goesOn() && await.Sleep(ctx, troublePause) {
			v.Observe(ctx, name, Look{})
		}
	})
}

// Look says how closely to observe.
type Look struct {
	// Thorough asks again of ports that spoke nothing known, and Protocols says what they are likely to speak.
	Thorough  bool
	Protocols map[int]string
	// ReportAge is how old the snap's own report may be. Asking snapd for one is the dearest part of a look.
	ReportAge time.Duration
	NoReport  bool
}

// Observe looks at a snap now. The Revision is empty if it is not installed, or ctx has ended.
func (v *View) Observe(ctx context.Context, name string, look Look) (o health.Observation) {
	v.mu.Lock()
	w := v.watches[name]
	v.mu.Unlock()
	if w == nil {
		return o
	}
	select {
	case w.surveying <- struct{}{}:
		defer func() { <-w.surveying }()
	case <-ctx.Done():
		return o
	}
	v.ReadServices(ctx, name)
	v.mu.Lock()
	snap, last, states, report, askReport := v.installed[name], w.survey, w.reading.states, w.report, time.Since(w.reportedAt) >= look.ReportAge
	current := v.watches[name] == w
	v.mu.Unlock()
	if !current {
		return o
	}
	found := takeSurvey(ctx, snap, states, last, look, v.sources.Choices.All()[name])
	inspector, reports := v.engine.(engine.Inspector)
	if askReport = askReport && reports && !look.NoReport && len(snap.Services) > 0; askReport {
		brief, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		if fresh, err := inspector.Report(brief, name); err == nil {
			report = fresh
		}
	}
	if ctx.Err() != nil {
		return o
	}
	v.amend(snap, func(w *watch, next *Snap) {
		if w.survey = found; askReport {
			w.report, w.reportedAt = report, time.Now()
		}
		v.derive(w, next)
		o = v.observation(w, next)
	})
	return o
}

// speaks reports whether a snap has a page or a report, whose change sends no event.
func (w *watch) speaks() bool {
	return w.report.Status != "" || w.survey.url != nil ||
		slices.ContainsFunc(slices.Collect(maps.Values(w.survey.ports)), func(port openPort) bool { return ports.IsWeb(port.Protocol) && !port.dormant })
}

// Freshen observes a snap, unless that has been done within maxAge. For an empty name it does so
// for all that have a page or a report. It returns when ctx ends, and the looks go on.
func (v *View) Freshen(ctx context.Context, maxAge time.Duration, name string) {
	v.freshen(ctx, maxAge, func(other string, w *watch) (wanted, withReport bool) {
		return other == name || name == "" && w.speaks(), other == name || w.report.Status != ""
	})
}

func (v *View) freshen(ctx context.Context, maxAge time.Duration, choose func(string, *watch) (wanted, withReport bool)) {
	const atOnce = 4
	var due []string
	looks := map[string]Look{}
	v.mu.Lock()
	for name, w := range v.watches {
		wanted, withReport := choose(name, w)
		if wanted && len(v.installed[name].Services) > 0 && time.Since(w.survey.at) >= maxAge && len(w.surveying) == 0 {
			due, looks[name] = append(due, name), Look{ReportAge: maxAge, NoReport: !withReport}
		}
	}
	v.mu.Unlock()
	if len(due) == 0 {
		return
	}
	done := make(chan struct{})
	v.sources.Spawn(func() {
		defer close(done)
		var looking sync.WaitGroup
		for share := range slices.Chunk(due, len(due)/atOnce+1) {
			looking.Go(func() {
				for _, name := range share {
					v.Observe(v.life, name, looks[name])
				}
			})
		}
		looking.Wait()
	})
	select {
	case <-done:
	case <-ctx.Done():
	case <-v.life.Done():
	}
}

// Note says what works in a snap as it was last observed, and how it is. complete is
// unset if its ports have not been looked at since a service last started or ended.
func (v *View) Note(name string) (note health.Note, now model.Health, complete bool) {
	v.mu.Lock()
	defer v.mu.Unlock()
	w, snap := v.watches[name], v.installed[name]
	if w == nil {
		return note, now, false
	}
	complete = !w.reading.failed && (len(snap.Services) == 0 || w.survey.holdsFor(snap, w.reading.states))
	note = w.track.Note()
	note.Revision = snap.Revision
	return note, snap.health, complete
}

// Reconfigured is for a change of settings, after which a snap may rightly answer on fewer ports.
func (v *View) Reconfigured(name string) {
	if snap := v.Installed()[name]; snap != nil {
		v.amend(snap, func(w *watch, next *Snap) {
			w.track.ForgetPromises()
			w.survey.at = time.Time{}
			v.derive(w, next)
		})
	}
}
