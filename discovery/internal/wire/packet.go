// Package wire carries mDNS messages over the machine's links. It owns the sockets, and decides nothing about
// what the messages say.
package wire

import (
	"net/netip"
	"slices"
	"time"

	"github.com/miekg/dns"
)

const (
	// Port is where mDNS is spoken.
	Port = 5353
	// MaxSize is the largest message that RFC 6762 allows.
	MaxSize = 9000
	// TopBit of a class asks for a unicast reply in a question, and tells
	// caches to drop other data in a record.
	TopBit = 1 << 15
)

// The multicast groups of mDNS.
var (
	Group4 = netip.MustParseAddr("224.0.0.251")
	Group6 = netip.MustParseAddr("ff02::fb")
)

// Packet is a message on one link.
type Packet struct {
	*dns.Msg
	Link int
	// Remote is the other end. When sending, zero means everyone on the link.
	Remote netip.AddrPort
	// Local is this end: a multicast group, or an address of the machine.
	Local netip.Addr
}

// Reply returns msg addressed to the sender of p alone.
func (p Packet) Reply(msg *dns.Msg) Packet {
	p.Msg = msg
	return p
}

// OneShot reports whether the sender is a plain DNS resolver, which listens
// only for a direct reply (RFC 6762 section 6.7).
func (p Packet) OneShot() bool {
	return p.Remote.Port() != Port
}

// Records returns what a response states.
func (p Packet) Records() []dns.RR {
	return slices.Concat(p.Answer, p.Extra)
}

// Address returns the address in an A or AAAA record.
func Address(rr dns.RR) (netip.Addr, bool) {
	switch rr := rr.(type) {
	case *dns.A:
		return netip.AddrFromSlice(rr.A.To4())
	case *dns.AAAA:
		return netip.AddrFromSlice(rr.AAAA)
	}
	return netip.Addr{}, false
}

// Dialable reports whether a neighbour's claim to be at addr is plausible.
// A neighbour must not be able to point its name at our own loopback.
func Dialable(addr netip.Addr) bool {
	return !addr.Is4In6() && (addr.IsGlobalUnicast() || addr.IsLinkLocalUnicast())
}

// Earliest returns the first of the deadlines, among which zero means never.
func Earliest(deadlines ...time.Time) time.Time {
	var first time.Time
	for _, t := range deadlines {
		if !t.IsZero() && (first.IsZero() || t.Before(first)) {
			first = t
		}
	}
	return first
}
