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
	// refreshAge is a quarter of an address's lifetime, after which even a
	// request for a unicast reply is answered to all (section 5.4).
	refreshAge = 30 * time.Second

	oneShotTTL = 10

	maxQuestions      = 256  // per packet
	maxUnicastReplies = 1000 // per second and link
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
	direct := p.OneShot() || !p.Local.IsMulticast()
	if slices.ContainsFunc(p.Ns, r.rivals) && !direct {
		r.announceSoon(now, l, defenceInterval)
		return
	}
	if len(p.Question) > maxQuestions || len(p.Ns) > 0 {
		return
	}
	if len(p.Question) == 0 {
		l.dropKnown(p)
	}
	answer, wantsUnicast := r.lookUp(l, p)
	if len(answer) == 0 {
		return
	}
	delay, sinceMulticast := r.delay(p, answer), now.Sub(l.lastMulticast)
	justSent := !slices.ContainsFunc(answer, func(rr dns.RR) bool { return !contains(l.lastAnswer, rr) })
	switch {
	case direct || wantsUnicast && sinceMulticast < refreshAge:
		if !l.replies.allow(now, maxUnicastReplies) {
			return
		}
		if reply := p.Reply(unicastResponse(p, answer, r.additional(l, answer))); direct || delay == 0 {
			r.Send(reply)
		} else {
			l.heldReplies = append(l.heldReplies, heldReply{now.Add(delay), reply})
		}
	case sinceMulticast > twinWindow || !justSent:
		r.multicastSoon(now, l, answer, p.Remote.Addr(), delay, answerInterval)
	}
}

// lookUp returns the records that p asks for and lacks, and
// whether every question that they answer asks for a unicast reply.
func (r *Responder) lookUp(l *linkState, p wire.Packet) (answer []dns.RR, wantsUnicast bool) {
	known, wantsUnicast := r.records(l), true
	for _, q := range p.Question {
		if class := q.Qclass &^ wire.TopBit; class != dns.ClassINET && class != dns.ClassANY {
			continue
		}
		found := named(known, q.Name, q.Qtype)
		if len(found) == 0 && strings.EqualFold(q.Name, r.host()) {
			found = []dns.RR{advert.Denial(r.host(), l.addresses)}
		} else if own := named(r.instances, q.Name, dns.TypeANY); len(found) == 0 && len(own) > 0 {
			found = []dns.RR{advert.Denial(own[0].Header().Name, own)}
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
