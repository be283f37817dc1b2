package health

import (
	"fmt"
	"slices"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/ports"
)

// shortfall is an answer that a snap used to give, beside what it gives in its place, if anything.
type shortfall struct {
	was Answer
	now *Answer
	// owners are the services that could still bring it.
	owners []Service
}

// unanswered compares by protocol rather than by port, since a snap may move a page or drop
// one of several. newcomers are the services that may stand in for one that is gone.
func unanswered(expected []Answer, newcomers []Service, o Observation) (short []shortfall) {
	if !o.PortsSeen {
		return nil
	}
	for _, was := range expected {
		owners := newcomers
		if service, kept := o.service(was.Service); kept {
			owners = []Service{service}
		}
		// Nobody answers for a service that was dropped or switched off, or that now waits to be called.
		owners = slices.DeleteFunc(slices.Clone(owners), func(s Service) bool {
			return s.halted() && (s.Activation != "" || !s.Enabled || s.Run != 0) || s.Activation != "" && !s.running() && !s.crashed()
		})
		samePort := slices.IndexFunc(o.Answers, func(now Answer) bool { return now.Port == was.Port && now.speaks(was.Protocol) })
		if samePort >= 0 && o.Answers[samePort].grade() <= was.grade() || samePort < 0 && len(owners) == 0 {
			continue
		}
		missing := shortfall{was: was, owners: owners}
		if samePort >= 0 {
			missing.now = &o.Answers[samePort]
		}
		if !missing.findSubstitute(expected, o) {
			short = append(short, missing)
		}
	}
	return short
}

// findSubstitute reports whether another port does the job. If none does, it keeps the nearest miss.
func (s *shortfall) findSubstitute(expected []Answer, o Observation) bool {
	// A page that now fails has not moved, but one that is gone from its port may have.
	if s.now != nil && s.now.grade() != lacksPage {
		return false
	}
	closed := s.now == nil
	for i, now := range o.Answers {
		newPort := !slices.ContainsFunc(expected, func(was Answer) bool { return was.Port == now.Port })
		if !now.speaks(s.was.Protocol) || !newPort && (!closed || now.Service != s.was.Service) {
			continue
		}
		// A service that is left with one of its ports has dropped a feature, if it lost no protocol.
		if now.grade() <= s.was.grade() {
			return true
		}
		if s.now == nil && newPort {
			s.now = &o.Answers[i]
		}
	}
	return false
}

func (s shortfall) String() string {
	switch {
	case s.now != nil && s.now.Status != 0:
		return fmt.Sprintf("port %d answers %d where it answered %d before", s.now.Port, s.now.Status, s.was.Status)
	case s.now != nil:
		return fmt.Sprintf("port %d is open but gives no answer, where it answered %d before", s.now.Port, s.was.Status)
	case s.was.Protocol == ports.TCP:
		return fmt.Sprintf("nothing listens on port %d any more, or in its place", s.was.Port)
	}
	return fmt.Sprintf("nothing answers %s on port %d any more, or in its place", s.was.Protocol, s.was.Port)
}

// hopeless reports whether every service that could bring the answer has ended.
func (s shortfall) hopeless() bool {
	return s.now == nil && !slices.ContainsFunc(s.owners, func(owner Service) bool { return !owner.down() })
}

func (s shortfall) service() string {
	if s.now != nil {
		return s.now.Service
	}
	return s.owners[0].Name
}

func describeCheck(check Check) string {
	if check.Status == 0 {
		return fmt.Sprintf("its health URL %s gives no answer", check.URL)
	}
	return fmt.Sprintf("its health URL %s answers %d", check.URL, check.Status)
}

func describeReport(report engine.Report) string {
	if report.Message == "" {
		return fmt.Sprintf("it reports its own health as %q", report.Status)
	}
	return fmt.Sprintf("it reports its own health as %q (%.200s)", report.Status, report.Message)
}
