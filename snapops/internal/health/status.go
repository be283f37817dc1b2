package health

import (
	"fmt"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
)

// Status is a snap's everyday health.
type Status struct {
	model.Health
	// Passing is set when it may change with no event to say so.
	Passing bool
}

func status(state string, passing bool, format string, args ...any) Status {
	return Status{model.Health{State: state, Reason: fmt.Sprintf(format, args...)}, passing}
}

// Status gives the worst that is true of the snap now.
func (t *Track) Status() Status {
	switch {
	case t.now.Disabled:
		return status(model.HealthUnknown, false, "it is disabled")
	case t.now.Blind || t.now.Revision == "":
		return status(model.HealthUnknown, true, "the state of its services cannot be read")
	}
	troubles := slices.Concat(t.serviceTroubles(), t.answerTroubles(), t.reportTroubles())
	for _, state := range []string{model.HealthFailing, model.HealthStarting} {
		if i := slices.IndexFunc(troubles, func(s Status) bool { return s.State == state }); i >= 0 {
			troubles[i].Passing = slices.ContainsFunc(troubles, func(s Status) bool { return s.Passing })
			return troubles[i]
		}
	}
	return t.goodOrder()
}

func (t *Track) serviceTroubles() (troubles []Status) {
	steady := t.limits.Steady()
	for _, s := range t.now.Services {
		switch h := t.services[s.Name]; {
		case s.crashed():
			troubles = append(troubles, status(model.HealthFailing, false, "the service %s has failed", s.Name))
		case h.looping(steady):
			troubles = append(troubles, status(model.HealthFailing, true, "the service %s keeps crashing", s.Name))
		case h.exitsCleanly, s.Activation != "" && s.Activation != engine.Oneshot:
		case s.State == engine.StateStarting:
			troubles = append(troubles, status(model.HealthStarting, false, "the service %s is starting", s.Name))
		case s.State == engine.StateRestarting, h.unproven(steady) && (s.Ran < steady || h.inherited):
			troubles = append(troubles, status(model.HealthStarting, true, "the service %s has just been restarted after a crash", s.Name))
		}
	}
	return troubles
}

// patiently is starting for as long as a snap may take to be ready, and failing after that.
func (t *Track) patiently(waited time.Duration, reason string) Status {
	if waited < t.limits.Ready {
		return status(model.HealthStarting, true, "%s", reason)
	}
	return status(model.HealthFailing, true, "%s", reason)
}

// sinceStart is how long the youngest of the running services has run.
func (t *Track) sinceStart() time.Duration {
	youngest := t.limits.Ready
	for _, s := range t.now.Services {
		if s.running() && !s.Rough && s.Activation == "" {
			youngest = min(youngest, s.Ran)
		}
	}
	return youngest
}

func (t *Track) answerTroubles() (troubles []Status) {
	// An error is news once the service has had a moment, and "not yet" once it has had all its time.
	byStatus := func(code int, reason string) Status {
		if code == 0 || warmingUp(code) || t.sinceStart() < t.limits.Steady() {
			return t.patiently(t.sinceStart(), reason)
		}
		return status(model.HealthFailing, true, "%s", reason)
	}
	if check := t.now.URL; check != nil {
		if check.good() || t.allHalted() {
			return nil
		}
		return []Status{byStatus(check.Status, describeCheck(*check))}
	}
	for _, short := range unanswered(t.promised, nil, t.now) {
		switch {
		case short.hopeless():
			troubles = append(troubles, status(model.HealthFailing, false, "the service %s has exited, and %s", short.service(), short))
		case short.now != nil && short.now.Status != 0:
			troubles = append(troubles, byStatus(short.now.Status, short.String()))
		default:
			troubles = append(troubles, t.patiently(max(t.now.At-t.shortSince, t.sinceStart()), short.String()))
		}
	}
	for _, answer := range t.now.Answers {
		if t.now.PortsSeen && answer.grade() == errs {
			troubles = append(troubles, byStatus(answer.Status, fmt.Sprintf("port %d answers %d", answer.Port, answer.Status)))
		}
	}
	return troubles
}

func (t *Track) reportTroubles() []Status {
	switch report := t.now.Report; report.Status {
	case engine.ReportWaiting:
		return []Status{t.patiently(t.now.At-t.reportSince, describeReport(report))}
	case engine.ReportError, engine.ReportBlocked:
		return []Status{status(model.HealthFailing, true, "%s", describeReport(report))}
	}
	return nil
}

func (s Service) switchedOff() bool { return s.halted() && (s.Activation == "" || !s.Enabled) }

func (t *Track) allHalted() bool {
	return len(t.now.Services) > 0 && !slices.ContainsFunc(t.now.Services, func(s Service) bool { return !s.switchedOff() })
}

func (t *Track) goodOrder() Status {
	stopped := slices.IndexFunc(t.now.Services, Service.switchedOff)
	switch {
	case len(t.now.Services) == 0:
		return status(model.HealthOK, false, "it has no services")
	case t.allHalted():
		return status(model.HealthUnknown, false, "its services are stopped")
	case stopped >= 0:
		return status(model.HealthOK, false, "it works, but the service %s is stopped", t.now.Services[stopped].Name)
	case t.now.URL != nil:
		return status(model.HealthOK, false, "%s", describeCheck(*t.now.URL))
	}
	return status(model.HealthOK, false, "its services are in good order")
}
