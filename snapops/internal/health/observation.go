// Package health decides whether a snap works, from observations that others
// make. It reads no clock and touches nothing, so that every verdict can be
// replayed in a test.
package health

import (
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/ports"
)

// Observation is one snap at one moment.
type Observation struct {
	// At is on any clock that never jumps.
	At       time.Duration
	Revision string
	Disabled bool
	// Blind is set when the services' states could not be read.
	Blind    bool
	Services []Service
	// Answers counts only with PortsSeen.
	Answers   []Answer
	PortsSeen bool
	// URL is what the owner's health URL gave, if there is one and it was asked.
	URL    *Check
	Report engine.Report
	// Written is when the snap's data last changed, and zero if nobody looked.
	Written time.Time
}

// Service is how one daemon is started, and how it is now.
type Service struct {
	engine.ServiceState
	engine.Startup
}

// Answer is a port that a service has open.
type Answer struct {
	Service  string `json:"service"`
	Port     int    `json:"port"`
	Protocol string `json:"protocol"`
	// Status is that of a GET of /, and 0 when a web server gave none.
	Status int `json:"status,omitempty"`
}

// Check is the outcome of asking a health URL. Status is 0 when there was no answer.
type Check struct {
	URL    string `json:"url"`
	Status int    `json:"status"`
}

// Limits says how patient a verdict is.
type Limits struct {
	// Settle is how long a snap has to work, and Ready how long it may take to get there.
	Settle, Ready time.Duration
}

// Steady is how long a run has to last to count as having come up.
func (l Limits) Steady() time.Duration {
	const longest = 10 * time.Second
	if l.Settle <= 0 {
		return longest
	}
	return min(l.Settle, longest)
}

func (s Service) running() bool { return s.State == engine.StateRunning }

// underWay reports whether a start has been counted whose process is yet to come, as a forking daemon's is.
func (s Service) underWay() bool {
	return s.State == engine.StateRestarting || s.State == engine.StateStarting
}

// down reports whether the service has ended by itself, and will not be started again.
func (s Service) down() bool {
	return s.Quit && (s.State == engine.StateFailed || s.State == engine.StateStopped)
}

// crashed is down, and not for having finished.
func (s Service) crashed() bool { return s.down() && !s.Clean }

// halted reports whether the service was stopped on request, or never started.
func (s Service) halted() bool {
	return !s.Quit && (s.State == engine.StateFailed || s.State == engine.StateStopped)
}

func (o Observation) service(name string) (Service, bool) {
	if i := slices.IndexFunc(o.Services, func(s Service) bool { return s.Name == name }); i >= 0 {
		return o.Services[i], true
	}
	return Service{}, false
}

func (o Observation) listens(service string) bool {
	return slices.ContainsFunc(o.Answers, func(a Answer) bool { return a.Service == service })
}

// How well a port serves, from best to worst.
const (
	serves = iota
	lacksPage
	errs
	silent
)

func (a Answer) grade() int {
	switch {
	case !ports.IsWeb(a.Protocol):
		return serves
	case a.Status == 0:
		return silent
	// 501 is a server's way of saying that it takes no GET.
	case a.Status >= 500 && a.Status != 501:
		return errs
	case a.Status == 404, a.Status == 410:
		return lacksPage
	}
	return serves
}

func (c Check) good() bool { return c.Status >= 200 && c.Status < 400 }

// warmingUp reports whether a status is how servers and proxies say "not yet".
func warmingUp(status int) bool { return status >= 502 && status <= 504 }

// speaks reports whether a client of the protocol would be served by a. Plain TCP asks only for an open port.
func (a Answer) speaks(protocol string) bool {
	return protocol == ports.TCP || a.Protocol == protocol || ports.IsWeb(protocol) && ports.IsWeb(a.Protocol)
}
