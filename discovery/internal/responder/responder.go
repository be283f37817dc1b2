// Package responder wins a host name, answers for it and its services, and defends it, as RFC
// 6762 describes. It has no sockets and no clock: the caller brings packets
// and the time, and calls Tick when Due says.
package responder

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/wire"
)

const (
	probeCount    = 3
	probeInterval = 250 * time.Millisecond
	// RFC 6762 asks for two announcements; the third is for lossy Wi-Fi.
	announceCount = 3
)

// Config connects a Responder to its surroundings.
type Config struct {
	Advert advert.Advert
	Names  advert.Names
	Send   func(wire.Packet)
	// Owns reports whether an address is this machine's.
	Owns func(netip.Addr) bool
	// Taken reports whether another device is known to hold a name.
	Taken func(label string) bool
	Rand  *rand.Rand
}

// Responder holds one name on all its links.
type Responder struct {
	Config
	links     []*linkState
	instances []dns.RR
	pointers  []dns.RR
	// conflicts are the times of the latest conflicts, oldest first.
	conflicts []time.Time
	slowed    bool
}

// linkState is the progress of the claim on one link.
type linkState struct {
	links.Link
	addresses []dns.RR

	won       bool
	probes    int  // sent in this attempt
	contested bool // a probe has gone out, so a rival's answer counts
	announced int
	nextStep  time.Time // of the next probe or announcement; zero if none

	// cached says that neighbours may hold our records, and are owed a goodbye.
	cached  bool
	replies budget
	pacing
}

// New returns a Responder that has no links yet.
func New(config Config) *Responder {
	r := &Responder{Config: config}
	r.rebuildRecords()
	return r
}

func (r *Responder) rebuildRecords() {
	label := r.Names.Label()
	r.instances, r.pointers = r.Advert.InstanceRecords(label), r.Advert.Pointers(label)
	for _, l := range r.links {
		l.addresses = r.Advert.HostRecords(label, l.Link)
	}
}

// Won returns the links on which the name is ours.
func (r *Responder) Won() []links.Link {
	var won []links.Link
	for _, l := range r.links {
		if l.won {
			won = append(won, l.Link)
		}
	}
	return won
}

// SetLinks probes on links that are new or have moved, and announces changed addresses.
func (r *Responder) SetLinks(now time.Time, current []links.Link) {
	states := make([]*linkState, len(current))
	for i, link := range current {
		l := r.link(link.Index)
		moved := l == nil || link.Moved(l.Link)
		if l == nil {
			l = &linkState{}
		}
		before := l.addresses
		l.Link, l.addresses = link, r.Advert.HostRecords(r.Names.Label(), link)
		gone := slices.DeleteFunc(slices.Clone(before), func(rr dns.RR) bool { return contains(l.addresses, rr) })
		if l.cached && len(gone) > 0 {
			r.multicast(l, goodbyes(gone), nil)
		}
		switch {
		case moved:
			l.startProbing(now.Add(r.jitter()))
		case l.won && (len(gone) > 0 || len(before) != len(l.addresses)):
			l.announced, l.nextStep, l.held, l.heldReplies = 0, now, nil, nil
		}
		states[i] = l
	}
	r.links = states
}

func (r *Responder) link(index int) *linkState {
	for _, l := range r.links {
		if l.Index == index {
			return l
		}
	}
	return nil
}

// jitter keeps devices that were switched on together from probing in step.
func (r *Responder) jitter() time.Duration {
	return time.Duration(r.Rand.Int64N(int64(probeInterval)))
}

func (l *linkState) startProbing(at time.Time) {
	l.won, l.contested, l.probes, l.announced = false, false, 0, 0
	l.nextStep, l.pacing = at, pacing{}
}

// Handle reacts to a packet from the network.
func (r *Responder) Handle(now time.Time, p wire.Packet) {
	l := r.link(p.Link)
	switch {
	case l == nil:
	case !p.Local.IsMulticast() && !l.Reaches(p.Remote.Addr()):
		// It crossed a router, and an answer could be aimed at anyone.
	case p.Response:
		if !p.OneShot() {
			r.checkResponse(now, l, p)
		}
	case l.won:
		r.answer(now, l, p)
	case !p.OneShot():
		r.breakTie(now, l, p)
	}
}

// Due returns when Tick has work to do next; zero if never.
func (r *Responder) Due() time.Time {
	var due time.Time
	for _, l := range r.links {
		due = wire.Earliest(due, l.nextStep, l.due())
	}
	return due
}

// Tick sends the probes, announcements and held-back answers that are due.
func (r *Responder) Tick(now time.Time) {
	isDue := func(t time.Time) bool { return !t.IsZero() && !t.After(now) }
	for _, l := range r.links {
		switch {
		case isDue(l.nextStep) && l.probes < probeCount:
			r.probe(l)
			l.nextStep = now.Add(probeInterval)
		case isDue(l.nextStep):
			l.won, l.cached = true, true
			// The first tells of a change, and cannot wait. The others only repeat it.
			r.announceSoon(now, l, time.Duration(min(l.announced, 1))*answerInterval)
			l.nextStep = now.Add(time.Second << l.announced)
			if l.announced++; l.announced == announceCount {
				l.nextStep = time.Time{}
			}
		}
		r.sendHeld(now, l)
	}
}

// probe asks for multicast answers: on a shared port, a unicast one may go to
// another program (RFC 6762 section 15.1).
func (r *Responder) probe(l *linkState) {
	msg := &dns.Msg{Ns: plain(slices.Concat(l.addresses, r.instances), maxTTL)}
	for _, name := range r.claimedNames() {
		msg.Question = append(msg.Question, dns.Question{Name: name, Qtype: dns.TypeANY, Qclass: dns.ClassINET})
	}
	l.probes++
	l.contested = true
	r.Send(wire.Packet{Msg: msg, Link: l.Index})
}

// Goodbye tells neighbours to forget the name.
func (r *Responder) Goodbye() {
	for _, l := range r.links {
		if l.cached {
			r.multicast(l, goodbyes(r.records(l)), nil)
			l.cached = false
		}
	}
}

func (r *Responder) multicast(l *linkState, answer, extra []dns.RR) {
	r.Send(wire.Packet{Msg: response(answer, extra), Link: l.Index})
}
