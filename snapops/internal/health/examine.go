package health

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
)

// retryEvery spaces the starts of a service that gave up while it waits for another.
const retryEvery = 15 * time.Second

// finding is something that worked in the note and does not now.
type finding struct {
	// clear is set when waiting will not mend it.
	clear   bool
	reason  string
	culprit Unit
}

// examination is what one observation shows.
type examination struct {
	findings []finding
	retry    []Unit
	// crashed is set when a service that counts has crashed since the last one.
	crashed bool
	// paused is set while the owner keeps a service stopped, and ownersDoing also when they have just restarted one.
	paused, ownersDoing bool
}

// defendant is one snap in a trial: the one that changed, or one that plugs into it.
type defendant struct {
	terms Terms
	note  Note
	track *Track
	// secondChance gives each service that has given up one more start.
	secondChance bool
	hasRun       map[string]bool
	waits        map[string]*waiting
	// erring is set while a page has given errors, which it has since erringSince.
	erring      bool
	erringSince time.Duration
	// writtenAt is when the data was last seen to change, if written is set.
	written   bool
	writtenAt time.Duration
}

// waiting is how a service in trouble has been waited for.
type waiting struct {
	// downSince is when it gave up, if down is set.
	down      bool
	downSince time.Duration
	// excused is set once another's work explained its trouble, until its next start after that.
	excused, retried bool
	retriedAt        time.Duration
	// helped is set when another service has been seen to write data, last at helpedAt.
	helped   bool
	helpedAt time.Duration
}

func newDefendant(terms Terms, note Note) *defendant {
	d := &defendant{terms: terms, note: note, hasRun: map[string]bool{}}
	d.forgive()
	return d
}

// forgive drops what has been held against the snap so far.
func (d *defendant) forgive() {
	d.track, d.waits, d.erring = NewTrack(d.terms.Limits, nil), map[string]*waiting{}, false
}

// patience is how long trouble that is seldom passing may last. While judging, that is times Steady.
func (d *defendant) patience(times int) time.Duration {
	if d.terms.Probation {
		times = 6
	}
	return time.Duration(times) * d.terms.Limits.Steady()
}

// examine compares an observation with the note. awaited is set while a snap that this one needs is not ready.
func (d *defendant) examine(o Observation, awaited bool) (found examination) {
	if o.Blind {
		return found
	}
	for _, s := range o.Services {
		// A service that sets a new revision up often switches itself off, which must not end the watch on the rest.
		if !d.terms.Probation && s.halted() && !d.note.reliesOn(o, s) {
			d.hasRun[s.Name] = false
		}
	}
	if o.Disabled || slices.ContainsFunc(o.Services, d.stoppedByOwner) {
		d.forgive()
		return examination{paused: true, ownersDoing: true}
	}
	before := d.track.now
	d.track.Add(o)
	d.noteWrites(before, o)
	for _, service := range o.Services {
		h := d.track.services[service.Name]
		d.hasRun[service.Name] = d.hasRun[service.Name] || service.running() && service.Activation == ""
		if h.justRestarted {
			found.ownersDoing, d.erring = true, false
		}
		d.examineService(&found, o, service, awaited)
	}
	d.examineAnswers(&found, o, awaited)
	if status := o.Report.Status; reportsTrouble(status) && !reportsTrouble(d.note.Report) {
		clear := status == engine.ReportError && (!d.terms.Probation || o.At-d.track.reportSince >= d.patience(1))
		found.findings = append(found.findings, finding{clear: clear, reason: describeReport(o.Report)})
	}
	return found
}

// stoppedByOwner leaves out a service that has not been started yet, as during a boot.
func (d *defendant) stoppedByOwner(s Service) bool {
	return s.halted() && s.Activation == "" && d.hasRun[s.Name] && (s.Run != 0 || s.Rough || !s.Enabled)
}

// noteWrites credits a change of the data to others only if a service cannot have made it as it started or ended.
func (d *defendant) noteWrites(before, o Observation) {
	changed := !before.Written.IsZero() && !o.Written.IsZero() && !o.Written.Equal(before.Written)
	if changed {
		d.written, d.writtenAt = true, o.At
	}
	for _, s := range o.Services {
		if d.waits[s.Name] == nil {
			d.waits[s.Name] = new(waiting)
		}
		was, _ := before.service(s.Name)
		if changed && was.Run == s.Run && was.State == s.State && (!s.running() || was.Ran >= time.Second/2) {
			d.waits[s.Name].helped, d.waits[s.Name].helpedAt = true, o.At
		}
	}
}

// othersAtWork reports whether something else in the snap may be what a service waits for, such
// as a migration or a database that is slow to open. company is set when anything else runs at all.
func (d *defendant) othersAtWork(o Observation, name string) (atWork, company bool) {
	steady := d.terms.Limits.Steady()
	for _, other := range o.Services {
		alive := other.running() || other.State == engine.StateStarting
		if other.Name == name || !alive || d.track.services[other.Name].unproven(steady) {
			continue
		}
		company = true
		noted, known := d.note.service(other.Name)
		listened := slices.ContainsFunc(d.note.Answers, func(a Answer) bool { return a.Service == other.Name })
		// On probation, what is new has long been at home.
		unusual := !d.terms.Probation && (!known || noted.Role == Idle) && (other.Activation == "" || other.Activation == engine.Oneshot)
		atWork = atWork || other.State == engine.StateStarting || (unusual || listened && o.PortsSeen) && !o.listens(other.Name)
	}
	w := d.waits[name]
	writing := company && w != nil && w.helped && o.At-w.helpedAt < steady
	return atWork || writing || o.Report.Status == engine.ReportWaiting, company
}

func (d *defendant) examineService(found *examination, o Observation, s Service, awaited bool) {
	noted, h, w := d.note.roleIn(o, s), d.track.services[s.Name], d.waits[s.Name]
	if noted.Role == Excused || s.Activation == engine.ByLogin {
		return
	}
	add := func(clear bool, fault string) {
		found.findings = append(found.findings, finding{clear, fmt.Sprintf("the service %s %s", s.Name, fault), Unit{Service: s.Name}})
	}
	atWork, company := d.othersAtWork(o, s.Name)
	atWork = atWork || awaited
	// A poller that is restarted after each round is in good order, unless it used to stay much longer.
	crashes := !h.exitsCleanly || noted.Role == Resident && 2*h.longest < cmp.Or(noted.Young, longRun)
	found.crashed = found.crashed || h.justCrashed && crashes
	if !s.down() {
		w.down = false
	}

	if atWork {
		h.falls, h.firstStumble = 0, o.At
	}

	switch fault := d.endedBadly(noted, h); {
	case fault != "":
		clear, retry := d.awaitRevival(w, o.At, atWork, company)
		if add(clear, fault); retry {
			found.retry = append(found.retry, Unit{Service: s.Name})
		}
	case s.down():
	case crashes && h.falls >= crashLoop:
		add(true, "keeps crashing")
	case crashes && h.stumbles >= crashLoop:
		// The run that is under way may be the one that lasts.
		add(h.justCrashed && o.At-h.firstStumble >= d.patience(1), "keeps crashing")
	case crashes && s.State == engine.StateRestarting && !s.Clean:
		add(false, "has crashed, and waits to be restarted")
	case s.State == engine.StateStarting && (s.Activation == "" || s.Activation == engine.Oneshot):
		add(false, "is still starting")
	case s.halted() && noted.Role == Resident && s.Enabled && s.Run == 0 && (!s.Rough || !d.terms.Probation):
		add(false, "has not started")
	}
}

// endedBadly says what is wrong with a service that has ended, if anything is.
func (d *defendant) endedBadly(noted NotedService, h *history) string {
	switch s := h.last; {
	// One failed run of a job that comes round again may be the network's fault.
	case s.crashed() && s.Activation != "" && s.Activation != engine.Oneshot && h.failedRuns < 2 && s.Restarts < crashLoop:
	case s.crashed() && s.Restarts >= crashLoop:
		return "keeps crashing"
	case s.crashed():
		return "has failed"
	case s.down() && noted.Role == Resident && (noted.Young == 0 || s.Ran < noted.Young):
		return "has exited, where it kept running before"
	}
	return ""
}

// awaitRevival decides about a service that has given up.
func (d *defendant) awaitRevival(w *waiting, now time.Duration, atWork, company bool) (clear, retry bool) {
	if !w.down {
		w.down, w.downSince = true, now
	}
	steady := d.terms.Limits.Steady()
	switch {
	case atWork:
		w.excused = true
		retry = now-max(w.retriedAt, w.downSince) >= min(retryEvery, 2*steady)
	case w.excused, d.secondChance && !w.retried:
		w.excused, retry = false, true
	default:
		// It takes a while to see whether the others write, or whether a retry has taken.
		justRetried := w.retried && w.retriedAt >= w.downSince
		return !company && !justRetried || now-max(w.downSince, w.retriedAt) >= steady, false
	}
	if retry {
		w.retried, w.retriedAt = true, now
	}
	return false, retry
}

func (d *defendant) examineAnswers(found *examination, o Observation, awaited bool) {
	erring := false
	add := func(code int, service, reason string) {
		f := finding{reason: reason, culprit: Unit{Service: service}}
		if atWork, _ := d.othersAtWork(o, service); code >= 500 && !warmingUp(code) {
			// A snap that writes while it fails may be migrating.
			if !d.erring || atWork || awaited || d.written && d.writtenAt == o.At {
				d.erringSince = o.At
			}
			d.erring, erring = true, true
			f.clear = o.At-d.erringSince >= d.patience(2)
		}
		found.findings = append(found.findings, f)
	}
	defer func() { d.erring = erring }()

	if o.URL != nil && o.URL.URL == d.note.URL {
		if !o.URL.good() {
			add(o.URL.Status, "", describeCheck(*o.URL))
		}
		return
	}
	newcomers := slices.DeleteFunc(slices.Clone(o.Services), func(s Service) bool {
		_, known := d.note.service(s.Name)
		return known
	})
	for _, short := range unanswered(d.note.Answers, newcomers, o) {
		atWork, _ := d.othersAtWork(o, short.service())
		switch owner, _ := o.service(short.service()); {
		case short.now != nil:
			add(short.now.Status, owner.Name, short.String())
		// A crash, and the exit of a service that has to stay, have findings of their own.
		case short.hopeless() && !slices.ContainsFunc(found.findings, func(f finding) bool { return f.culprit.Service == owner.Name }):
			reason := fmt.Sprintf("the service %s has exited, and %s", owner.Name, short)
			found.findings = append(found.findings, finding{!atWork && !awaited, reason, Unit{Service: owner.Name}})
		default:
			add(0, owner.Name, short.String())
		}
	}
}
