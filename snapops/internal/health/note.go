package health

import (
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/ports"
)

// Note is what worked before a change. Its JSON is a stored format.
type Note struct {
	Revision string         `json:"revision"`
	Services []NotedService `json:"services,omitempty"`
	// Answers holds only those that worked, and URL only one that did.
	Answers []Answer `json:"answers,omitempty"`
	URL     string   `json:"url,omitempty"`
	// Report is the status that the snap gave itself, if any.
	Report string `json:"report,omitempty"`
	// Dependents has a note of each snap that plugs into this one.
	Dependents map[string]Note `json:"dependents,omitempty"`
}

// NotedService is one service in a Note.
type NotedService struct {
	Name       string            `json:"name"`
	Role       Role              `json:"role"`
	Activation engine.Activation `json:"activation,omitempty"`
	Enabled    bool              `json:"enabled,omitempty"`
	// Newcomer marks a service that the noted revision does not have, and is listed only to be Excused.
	Newcomer bool `json:"newcomer,omitempty"`
	// Young is how long a Resident had run, if that was too short to tell that it would not finish.
	Young time.Duration `json:"young,omitempty"`
}

// Role is what can be asked of a service in a later revision.
type Role string

const (
	// Resident was running, and has to go on running.
	Resident Role = "resident"
	// Idle was in good order without running all the time, and must not crash.
	Idle Role = "idle"
	// Excused was broken or switched off, so nothing that it does counts.
	Excused Role = "excused"
)

// Note says what works now.
func (t *Track) Note() Note {
	note := Note{Revision: t.now.Revision, Report: t.now.Report.Status}
	for _, service := range t.now.Services {
		noted := NotedService{Name: service.Name, Role: t.role(service), Activation: service.Activation, Enabled: service.Enabled}
		if noted.Role == Resident && !service.Rough && service.Ran < longRun {
			noted.Young = max(service.Ran, 1)
		}
		note.Services = append(note.Services, noted)
	}
	for _, answer := range t.now.Answers {
		noted, _ := note.service(answer.Service)
		service, _ := t.now.service(answer.Service)
		// A port that a timer's job opens is gone with the job, unlike that of a server that has restarted itself once.
		serves := noted.Activation == engine.BySocket || noted.Activation == "" && service.Ran >= longRun
		stays := noted.Role == Resident || noted.Role == Idle && serves && answer.lasting()
		if t.now.PortsSeen && stays && answer.grade() <= lacksPage {
			note.Answers = append(note.Answers, answer)
		}
	}
	if t.now.URL != nil && t.now.URL.good() {
		note.URL = t.now.URL.URL
	}
	return note
}

func (t *Track) role(s Service) Role {
	h := t.services[s.Name]
	switch {
	case s.crashed(), h.looping(t.limits.Steady()), h.inherited && !h.exitsCleanly, h.falls > 1 && h.unproven(t.limits.Steady()):
		return Excused
	case s.Activation != "", s.Clean, h.exitsCleanly:
		return Idle
	case s.running():
		return Resident
	}
	return Excused
}

// lasting reports whether the port is of a kind that a service opens for good.
func (a Answer) lasting() bool { return a.Protocol != ports.TCP }

func (n Note) service(name string) (NotedService, bool) {
	if i := slices.IndexFunc(n.Services, func(s NotedService) bool { return s.Name == name }); i >= 0 {
		return n.Services[i], true
	}
	return NotedService{}, false
}

// Protocols gives what was spoken on each port.
func (n Note) Protocols() map[int]string {
	protocols := map[int]string{}
	for _, answer := range n.Answers {
		protocols[answer.Port] = answer.Protocol
	}
	return protocols
}

// Timeless gives the note without what changes as the snap merely goes on running.
func (n Note) Timeless() Note {
	n.Services = slices.Clone(n.Services)
	for i := range n.Services {
		n.Services[i].Young = 0
	}
	return n
}

// Covers reports whether everything that worked in an earlier note works in n.
func (n Note) Covers(earlier Note) bool {
	for _, was := range earlier.Services {
		if now, _ := n.service(was.Name); was.Role != Excused && now.Role == Excused {
			return false
		}
	}
	for _, was := range earlier.Answers {
		if !slices.ContainsFunc(n.Answers, func(now Answer) bool { return now.Port == was.Port && now.grade() <= was.grade() }) {
			return false
		}
	}
	return (earlier.URL == "" || n.URL != "") && (reportsTrouble(earlier.Report) || !reportsTrouble(n.Report))
}

func reportsTrouble(status string) bool { return status != "" && status != engine.ReportOkay }

// roleIn gives what the note asks of a service of a later revision. One that is new
// must not crash, unless it may be a broken one under a new name.
func (n Note) roleIn(o Observation, s Service) NotedService {
	if noted, known := n.service(s.Name); known {
		if noted.Role == Resident && s.Activation != "" {
			noted.Role = Idle
		}
		return noted
	}
	heir := NotedService{Name: s.Name, Role: Idle}
	for _, was := range n.Services {
		if _, kept := o.service(was.Name); !kept && was.Role == Excused {
			heir.Role = Excused
		}
	}
	return heir
}

// reliesOn reports whether a service of a later revision kept running before, under this name or perhaps another.
func (n Note) reliesOn(o Observation, s Service) bool {
	_, known := n.service(s.Name)
	return slices.ContainsFunc(n.Services, func(was NotedService) bool {
		_, kept := o.service(was.Name)
		return was.Role == Resident && (was.Name == s.Name || !kept && !known)
	})
}

// Narrowed asks only for what still works now, for after the owner has changed a snap on probation.
func (n Note) Narrowed(now Note) Note {
	n.Services, n.URL = slices.Clone(n.Services), now.URL
	for _, service := range now.Services {
		i := slices.IndexFunc(n.Services, func(s NotedService) bool { return s.Name == service.Name })
		if i < 0 && service.Role == Excused {
			n.Services = append(n.Services, NotedService{Name: service.Name, Role: Excused, Newcomer: true})
		} else if i >= 0 && service.Role != Resident && n.Services[i].Role != Excused {
			n.Services[i].Role = service.Role
		}
	}
	if len(n.Answers) > 0 {
		n.Answers = now.Answers
	}
	if reportsTrouble(now.Report) {
		n.Report = now.Report
	}
	return n
}

// Lasting gives the answers that the same revision can be expected to give whenever it runs.
func (n Note) Lasting() []Answer {
	return slices.DeleteFunc(slices.Clone(n.Answers), func(a Answer) bool {
		service, _ := n.service(a.Service)
		return !a.lasting() || service.Activation != ""
	})
}

// Own gives the note without those of other snaps.
func (n Note) Own() *Note {
	n.Dependents = nil
	return &n
}
