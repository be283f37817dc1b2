package responder

import (
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/wire"
)

const (
	// The least time between two multicasts of a record (RFC 6762 section 6).
	answerInterval  = time.Second
	defenceInterval = 250 * time.Millisecond
	// twinWindow is how far apart the IPv4 and IPv6 copies of a question arrive.
	twinWindow = 20 * time.Millisecond

	// An answer that other devices give too waits for sharedDelay, and one to a question whose known answers go on in another
	// packet for continuedDelay. Both wait up to delaySpread longer, at random (sections 6 and 7.2).
	sharedDelay, continuedDelay, delaySpread = 20 * time.Millisecond, 400 * time.Millisecond, 100 * time.Millisecond
)

// pacing is what a link has sent lately, and what waits to be sent. Every multicast carries the
// addresses, so the interval that holds for a record holds for the link.
type pacing struct {
	lastMulticast time.Time
	lastAnswer    []dns.RR

	held          []dns.RR
	nextMulticast time.Time
	// heldFor is who asked, if that is only one.
	heldFor netip.Addr

	heldReplies []heldReply
}

type heldReply struct {
	at time.Time
	wire.Packet
}

func (p *pacing) due() time.Time {
	due := p.nextMulticast
	for _, reply := range p.heldReplies {
		due = wire.Earliest(due, reply.at)
	}
	return due
}

// delay is zero for an answer that no other device gives.
func (r *Responder) delay(p wire.Packet, answer []dns.RR) time.Duration {
	spread := time.Duration(r.Rand.Int64N(int64(delaySpread)))
	switch {
	case p.Truncated:
		return continuedDelay + spread
	case slices.ContainsFunc(answer, func(rr dns.RR) bool { return rr.Header().Class&wire.TopBit == 0 }):
		return sharedDelay + spread
	}
	return 0
}

// multicastSoon sends the records after delay, and once interval has passed since the last multicast.
func (r *Responder) multicastSoon(now time.Time, l *linkState, records []dns.RR, asker netip.Addr, delay, interval time.Duration) {
	if len(l.held) > 0 && l.heldFor != asker {
		asker = netip.Addr{}
	}
	for _, rr := range records {
		if !contains(l.held, rr) {
			l.held = append(l.held, rr)
		}
	}
	at := now.Add(delay)
	if allowed := l.lastMulticast.Add(interval); allowed.After(at) {
		at = allowed
	}
	if l.heldFor, l.nextMulticast = asker, wire.Earliest(l.nextMulticast, at); !at.After(now) {
		r.multicastHeld(now, l)
	}
}

// announceSoon multicasts every record once interval has passed since the last time.
func (r *Responder) announceSoon(now time.Time, l *linkState, interval time.Duration) {
	r.multicastSoon(now, l, r.records(l), netip.Addr{}, 0, interval)
}

func (r *Responder) multicastHeld(now time.Time, l *linkState) {
	if len(l.held) > 0 {
		l.lastMulticast, l.lastAnswer = now, l.held
		r.multicast(l, l.held, r.additional(l, l.held))
	}
	l.held, l.nextMulticast = nil, time.Time{}
}

// dropKnown takes back what the one asker turns out to have (section 7.2).
func (l *linkState) dropKnown(p wire.Packet) {
	if l.heldFor == p.Remote.Addr() {
		l.held = slices.DeleteFunc(l.held, func(rr dns.RR) bool { return askerHas(p, rr) })
	}
}

func (r *Responder) sendHeld(now time.Time, l *linkState) {
	if !l.nextMulticast.IsZero() && !l.nextMulticast.After(now) {
		r.multicastHeld(now, l)
	}
	l.heldReplies = slices.DeleteFunc(l.heldReplies, func(reply heldReply) bool {
		if reply.at.After(now) {
			return false
		}
		r.Send(reply.Packet)
		return true
	})
}
