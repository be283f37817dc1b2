package responder

import (
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/wire"
)

const (
	// After conflictBurst conflicts within conflictWindow, each attempt waits
	// conflictPause (RFC 6762 section 8.1).
	conflictBurst  = 15
	conflictWindow = 10 * time.Second
	conflictPause  = 5 * time.Second

	tieBreakPause = time.Second
	// settleTime lets the rest of a rival's answer pass before probing again.
	// Taken for a defence, it would make both devices give up the name.
	settleTime = 250 * time.Millisecond
)

// rivals reports whether rr gives one of our names to something else. Our own
// records come back to us, also from another link on the same network.
func (r *Responder) rivals(rr dns.RR) bool {
	h := rr.Header()
	if h.Class&^wire.TopBit != dns.ClassINET || h.Rrtype == dns.TypeNSEC {
		return false
	}
	if strings.EqualFold(h.Name, r.host()) {
		addr, ok := wire.Address(rr)
		return ok && !r.Owns(addr) || h.Rrtype == dns.TypeCNAME
	}
	return len(named(r.instances, h.Name, h.Rrtype)) > 0 && !contains(r.instances, rr)
}

func (r *Responder) checkResponse(now time.Time, l *linkState, p wire.Packet) {
	for _, rr := range p.Records() {
		switch {
		case rr.Header().Ttl == 0:
			// Another's goodbye for a record that is ours too would empty
			// caches of it (RFC 6762 section 6.6).
			if l.won && contains(r.records(l), rr) {
				r.announceSoon(now, l, defenceInterval)
			}
		case !r.rivals(rr):
		case l.won:
			r.restart(now, settleTime)
			return
		case l.contested:
			r.Goodbye()
			r.Names = r.Names.Next(r.Taken)
			r.rebuildRecords()
			r.restart(now, 0)
			return
		}
	}
}

// restart probes afresh on every link after a conflict.
func (r *Responder) restart(now time.Time, pause time.Duration) {
	r.conflicts = append(r.conflicts, now)
	if len(r.conflicts) >= conflictBurst {
		r.conflicts = r.conflicts[len(r.conflicts)-conflictBurst:]
		// The pauses themselves must not end the slow pace while conflicts go on.
		if now.Sub(r.conflicts[0]) < conflictWindow || r.slowed && now.Sub(r.conflicts[conflictBurst-2]) < conflictWindow {
			pause = conflictPause
		}
	}
	r.slowed = pause == conflictPause
	start := now.Add(pause + r.jitter())
	for _, l := range r.links {
		l.startProbing(start)
	}
}

// breakTie gives way to a device that probes for the same name with later
// data. The name is kept for another attempt, in case the probe was stale.
func (r *Responder) breakTie(now time.Time, l *linkState, p wire.Packet) {
	if !slices.ContainsFunc(p.Ns, r.rivals) {
		return
	}
	ours := slices.Concat(l.addresses, r.instances)
	for _, name := range r.claimedNames() {
		theirs := named(p.Ns, name, dns.TypeANY)
		if len(theirs) == 0 {
			continue
		}
		order := compareProposals(named(ours, name, dns.TypeANY), theirs)
		if resume := now.Add(tieBreakPause); order < 0 && resume.After(l.nextStep) {
			l.probes, l.nextStep = 0, resume
		}
		if order != 0 {
			return
		}
	}
}
