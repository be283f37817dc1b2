package health

import (
	"slices"
	"time"

	"webdm/snapops/internal/engine"
)

const s, tick = time.Second, 400 * time.Millisecond

var limits = Limits{Settle: 10 * s, Ready: 5 * time.Minute}

// A behaviour gives one service and its ports at a time since its revision began.
type behaviour func(at time.Duration) (Service, []Answer)

func service(name string, state engine.ServiceState) Service {
	state.Name = name
	return Service{ServiceState: state, Startup: engine.Startup{Enabled: true}}
}

func page(port, status int) Answer { return Answer{Port: port, Protocol: "http", Status: status} }

func runs(name string, answers ...Answer) behaviour {
	return func(at time.Duration) (Service, []Answer) {
		return service(name, engine.ServiceState{State: engine.StateRunning, Run: 1, Ran: at}), answers
	}
}

// loops is restarted delay after each run of that length, and serves while it runs.
func loops(name string, length, delay time.Duration, clean bool, answers ...Answer) behaviour {
	return func(at time.Duration) (Service, []Answer) {
		round, into := at/(length+delay), at%(length+delay)
		state := engine.ServiceState{State: engine.StateRunning, Run: int64(round) + 1, Ran: into, Restarts: int(round)}
		if into < length {
			return service(name, state), answers
		}
		state.State, state.Ran, state.Quit, state.Clean = engine.StateRestarting, length, true, clean
		return service(name, state), nil
	}
}

// polls is restarted so soon after each round that no look sees it end.
func polls(name string, length time.Duration, answers ...Answer) behaviour {
	return func(at time.Duration) (Service, []Answer) {
		service, answers := loops(name, length, 0, true, answers...)(at)
		service.Clean = service.Restarts > 0
		return service, answers
	}
}

// forking has no main process for the first second of each run.
func (b behaviour) forking() behaviour {
	return func(at time.Duration) (Service, []Answer) {
		service, answers := b(at)
		if service.running() && service.Ran < s {
			service.State, service.Run, service.Ran, answers = engine.StateStarting, 0, 0, nil
		}
		return service, answers
	}
}

// crashesOnce has one round of a poller end badly.
func (b behaviour) crashesOnce(round int) behaviour {
	return func(at time.Duration) (Service, []Answer) {
		service, answers := b(at)
		service.Clean = service.Clean && service.Restarts != round
		return service, answers
	}
}

func (b behaviour) shifted(by time.Duration) behaviour {
	return func(at time.Duration) (Service, []Answer) { return b(at + by) }
}

func fixed(name string, state engine.ServiceState) behaviour {
	return func(time.Duration) (Service, []Answer) { return service(name, state), nil }
}

func givenUp(name string) behaviour {
	return fixed(name, engine.ServiceState{State: engine.StateFailed, Run: 5, Restarts: 5, Quit: true})
}

func finished(name string, ran time.Duration) behaviour {
	return fixed(name, engine.ServiceState{State: engine.StateStopped, Run: 1, Ran: ran, Quit: true, Clean: true})
}

func stopped(name string) behaviour {
	return fixed(name, engine.ServiceState{State: engine.StateStopped, Run: 1, Ran: s})
}

func unstarted(name string) behaviour {
	return fixed(name, engine.ServiceState{State: engine.StateStopped})
}

// then goes on with the same process.
func (b behaviour) then(after time.Duration, next behaviour) behaviour {
	return func(at time.Duration) (Service, []Answer) {
		if at < after {
			return b(at)
		}
		return next(at)
	}
}

// thenAnew goes on with a start on request.
func (b behaviour) thenAnew(after time.Duration, next behaviour) behaviour {
	return b.then(after, func(at time.Duration) (Service, []Answer) {
		service, answers := next(at - after)
		service.Run += int64(after)
		return service, answers
	})
}

// thenRecovers goes on with one more automatic restart, which lasts.
func (b behaviour) thenRecovers(after time.Duration, answers ...Answer) behaviour {
	last, _ := b(after - 1)
	return b.then(after, func(at time.Duration) (Service, []Answer) {
		return service(last.Name, engine.ServiceState{State: engine.StateRunning, Run: last.Run + 1, Ran: at - after, Restarts: last.Restarts + 1}), answers
	})
}

func (b behaviour) by(activation engine.Activation) behaviour {
	return func(at time.Duration) (Service, []Answer) {
		service, answers := b(at)
		service.Activation = activation
		return service, answers
	}
}

// revision is a snap's services, and whatever else is seen of it.
type revision struct {
	services []behaviour
	amend    func(*Observation)
}

func of(services ...behaviour) revision { return revision{services: services} }

func (r revision) with(amend func(*Observation)) revision {
	r.amend = amend
	return r
}

func (r revision) observe(name string, at time.Duration) Observation {
	o := Observation{At: at, Revision: name, PortsSeen: true, Written: time.Unix(1, 0)}
	for _, behave := range r.services {
		service, answers := behave(at)
		o.Services = append(o.Services, service)
		for _, answer := range slices.Clone(answers) {
			answer.Service = service.Name
			o.Answers = append(o.Answers, answer)
		}
	}
	if r.amend != nil {
		r.amend(&o)
	}
	return o
}

func (r revision) track(length time.Duration) *Track {
	track := NewTrack(limits, nil)
	for at := time.Duration(0); at <= length; at += tick {
		track.Add(r.observe("old", at))
	}
	return track
}

func (r revision) note() Note { return r.track(2 * time.Minute).Note() }

// try judges as an upgrade does, and then goes on as its probation does, to the end of length.
func try(note Note, scene func(time.Duration) Scene, length time.Duration) (verdict Verdict, at, passedAt time.Duration) {
	trial := NewTrial(Terms{Note: note, Limits: limits})
	for ; at < length; at += tick {
		if verdict = trial.Add(scene(at)); verdict.Outcome == Failed {
			break
		}
		if verdict.Outcome == Healthy && passedAt == 0 {
			passedAt, trial = at, NewTrial(Terms{Note: note, Limits: limits, Probation: true, Running: trial.Running()})
		}
	}
	return verdict, at, passedAt
}

func alone(r revision) func(time.Duration) Scene {
	return func(at time.Duration) Scene { return Scene{Own: r.observe("new", at)} }
}
