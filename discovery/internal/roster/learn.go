package roster

import (
	"maps"
	"net/netip"
	"strings"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/wire"
)

// flushGrace spares addresses that belong to the same burst as the record that
// flushes them (RFC 6762 section 10.2).
const flushGrace = time.Second

// entry is what is known of one service instance. Its records may come in several packets.
type entry struct {
	description
	addresses map[netip.Addr]time.Time // with the time each was last heard
	heard     time.Time
}

type description struct {
	host                      string
	port                      int
	id, version, architecture string
	self                      bool
}

func (e *entry) complete() bool {
	return e.host != "" && e.id != "" && len(e.addresses) > 0
}

func (r *Roster) learn(now time.Time, l *linkState, p wire.Packet) {
	records := p.Records()
	for _, rr := range records {
		if instance, ok := instanceOf(rr); ok && rr.Header().Ttl > 0 {
			r.describe(now, l, instance, rr, p.Remote.Addr())
		} else if ok {
			r.forget(l, instance, records)
		}
	}
	// Addresses come second, as only now are their hosts known.
	for _, rr := range records {
		addr, ok := wire.Address(rr)
		if !ok || !wire.Dialable(addr) {
			continue
		}
		for _, e := range l.entries {
			if strings.EqualFold(e.host, rr.Header().Name) && e.locate(now, l.Zoned(addr), rr.Header()) {
				r.touched = true
			}
		}
	}
}

// instanceOf returns the agent that a record speaks of.
func instanceOf(rr dns.RR) (string, bool) {
	name := rr.Header().Name
	switch rr := rr.(type) {
	case *dns.PTR:
		name = rr.Ptr
	case *dns.SRV, *dns.TXT:
	default:
		return "", false
	}
	name = strings.ToLower(name)
	return name, strings.HasSuffix(name, "."+serviceName)
}

func (r *Roster) describe(now time.Time, l *linkState, instance string, rr dns.RR, from netip.Addr) {
	e := l.entries[instance]
	if e == nil {
		// One place beyond the limit is for the caller's own entry.
		if len(l.entries) > MaxDevices {
			return
		}
		e = &entry{addresses: map[netip.Addr]time.Time{}}
		l.entries[instance] = e
	}
	before := e.description
	switch rr := rr.(type) {
	case *dns.SRV:
		host := strings.ToLower(rr.Target)
		if label, ok := strings.CutSuffix(host, advert.Domain); ok && advert.ValidLabel(label) && rr.Port != 0 {
			e.host, e.port = host, int(rr.Port)
		}
	case *dns.TXT:
		e.id, e.version, e.architecture = value(rr, advert.KeyID), value(rr, advert.KeyVersion), value(rr, advert.KeyArchitecture)
		e.self = r.IsSelf(e.id, from)
	}
	if before.host != e.host || before.id != "" && before.id != e.id {
		clear(e.addresses) // they were those of the name's previous holder
	}
	e.heard = now
	r.touched = r.touched || e.description != before
}

// forget acts on a goodbye, unless it comes from a device that lost the name
// to the one that is listed.
func (r *Roster) forget(l *linkState, instance string, packet []dns.RR) {
	e := l.entries[instance]
	if e == nil {
		return
	}
	for _, rr := range packet {
		if txt, ok := rr.(*dns.TXT); ok && strings.EqualFold(txt.Hdr.Name, instance) && value(txt, advert.KeyID) != e.id {
			return
		}
	}
	delete(l.entries, instance)
	r.touched = true
}

// locate applies an address record, and reports whether the addresses changed.
func (e *entry) locate(now time.Time, addr netip.Addr, h *dns.RR_Header) bool {
	_, known := e.addresses[addr]
	if h.Ttl == 0 {
		delete(e.addresses, addr)
		return known
	}
	before := len(e.addresses)
	maps.DeleteFunc(e.addresses, func(other netip.Addr, heard time.Time) bool {
		flushed := h.Class&wire.TopBit != 0 && other.Is4() == addr.Is4() && now.Sub(heard) > flushGrace
		return other != addr && (flushed || now.Sub(heard) > lifetime)
	})
	if known || len(e.addresses) < MaxAddresses {
		e.addresses[addr] = now
	}
	return !known || len(e.addresses) != before
}

// value returns the first value of key, cut to length. The DNS library has
// already turned every byte but printable ASCII into an escape such as \027.
func value(txt *dns.TXT, key string) string {
	for _, pair := range txt.Txt {
		if k, v, _ := strings.Cut(pair, "="); strings.EqualFold(k, key) {
			return v[:min(len(v), advert.MaxText)]
		}
	}
	return ""
}
