package responder

import (
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/wire"
)

const (
	// The least time between two multicasts of a record (RFC 6762 section 6).
	answerInterval  = time.Second
	defenceInterval = 250 * time.Millisecond
	// twinWindow is how far apart the IPv4 and IPv6 copies of a question arrive.
	twinWindow = 20 * time.Millisecond
	// refreshAge is a quarter of an address's lifetime, after which even a
	// request for a unicast reply is answered to all (section 5.4).
	refreshAge = 30 * time.Second

	oneShotTTL = 10

	maxQuestions        = 256  // per packet
	maxUnicastReplies   = 1000 // per second and link
	maxServiceQuestions = 200  // per second
	floodPause          = time.Minute
)

// budget counts events second by second.
type budget struct {
	since time.Time
	spent int
}

func (b *budget) allow(now time.Time, perSecond int) bool {
	if now.Sub(b.since) >= time.Second {
		*b = budget{since: now}
	}
	b.spent++
	return b.spent <= perSecond
}

func (r *Responder) answer(now time.Time, l *linkState, p wire.Packet) {
	// Services are answered elsewhere, but only by multicast and not in a flood.
	direct := p.OneShot() || !p.Local.IsMulticast()
	aboutServices := r.countServiceQuestions(now, p)
	if slices.ContainsFunc(p.Ns, r.rivals) && !direct {
		r.announceSoon(now, l, defenceInterval)
		return
	}
	if len(p.Question) > maxQuestions || len(p.Ns) > 0 {
		return
	}
	if aboutServices && !direct && r.Flooded() {
		r.announceSoon(now, l, answerInterval)
		return
	}
	known := l.addresses
	if direct {
		known = r.records(l)
	}
	answer, wantsUnicast := r.lookUp(l, p, known)
	if len(answer) == 0 {
		return
	}
	extra := r.additional(l, answer)
	sinceMulticast := now.Sub(l.lastMulticast)
	switch {
	case direct || wantsUnicast && sinceMulticast < refreshAge:
		if l.replies.allow(now, maxUnicastReplies) {
			r.Send(p.Reply(unicastResponse(p, answer, extra)))
		}
	case sinceMulticast >= answerInterval:
		l.lastMulticast = now
		r.multicast(l, answer, extra)
	case sinceMulticast > twinWindow:
		r.announceSoon(now, l, answerInterval)
	}
}

// countServiceQuestions reports whether p has any, and notices a flood of them.
func (r *Responder) countServiceQuestions(now time.Time, p wire.Packet) bool {
	found := false
	for _, q := range p.Question {
		if len(named(r.pointers, q.Name, dns.TypeANY))+len(named(r.instances, q.Name, dns.TypeANY)) == 0 {
			continue
		}
		found = true
		if !r.serviceQuestions.allow(now, maxServiceQuestions) {
			r.floodedUntil = now.Add(floodPause)
		}
	}
	return found
}

// lookUp returns the records among known that p asks for and lacks, and
// whether every question that they answer asks for a unicast reply.
func (r *Responder) lookUp(l *linkState, p wire.Packet, known []dns.RR) (answer []dns.RR, wantsUnicast bool) {
	wantsUnicast = true
	for _, q := range p.Question {
		if class := q.Qclass &^ wire.TopBit; class != dns.ClassINET && class != dns.ClassANY {
			continue
		}
		found := named(known, q.Name, q.Qtype)
		if len(found) == 0 && strings.EqualFold(q.Name, r.host()) {
			found = []dns.RR{advert.Denial(r.Names.Label(), l.addresses)}
		}
		for _, rr := range found {
			if !askerHas(p, rr) && !contains(answer, rr) {
				answer = append(answer, rr)
				wantsUnicast = wantsUnicast && q.Qclass&wire.TopBit != 0
			}
		}
	}
	return answer, wantsUnicast
}

// askerHas reports whether p lists rr with half its life left (RFC 6762 section 7.1).
func askerHas(p wire.Packet, rr dns.RR) bool {
	return slices.ContainsFunc(p.Answer, func(held dns.RR) bool {
		return held.Header().Ttl >= rr.Header().Ttl/2 && same(held, rr)
	})
}

// additional returns what the asker would ask for next.
func (r *Responder) additional(l *linkState, answer []dns.RR) []dns.RR {
	extra := slices.Concat(l.addresses, r.missingFamily(l))
	for _, rr := range answer {
		if pointer, ok := rr.(*dns.PTR); ok {
			extra = append(extra, named(r.instances, pointer.Ptr, dns.TypeANY)...)
		}
	}
	return slices.DeleteFunc(extra, func(rr dns.RR) bool { return contains(answer, rr) })
}

func unicastResponse(p wire.Packet, answer, extra []dns.RR) *dns.Msg {
	msg := response(answer, extra)
	msg.Id = p.Id
	if !p.OneShot() {
		return msg
	}
	msg.Question, msg.Answer, msg.Extra = p.Question, plain(answer, oneShotTTL), plain(extra, oneShotTTL)
	// Some plain resolvers compare names byte for byte.
	for _, rr := range msg.Answer {
		for _, q := range p.Question {
			if strings.EqualFold(q.Name, rr.Header().Name) {
				rr.Header().Name = q.Name
			}
		}
	}
	return msg
}

// announceSoon multicasts every record once interval has passed since the last time.
func (r *Responder) announceSoon(now time.Time, l *linkState, interval time.Duration) {
	if allowed := l.lastMulticast.Add(interval); allowed.After(now) {
		l.nextMulticast = wire.Earliest(l.nextMulticast, allowed)
		return
	}
	r.announce(now, l)
}
