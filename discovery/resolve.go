package discovery

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/miekg/dns"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
	"webdm/discovery/internal/roster"
	"webdm/discovery/internal/wire"
	"webdm/internal/order"
)

const (
	resolveInterval = 500 * time.Millisecond
	resolveAttempts = 8
)

// Resolve returns the addresses of a name such as webdm.local, the most usable
// first. It asks the network itself, so the system needs no mDNS support, and
// gives up after four seconds.
func Resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	label, err := ParseName(host)
	if err != nil {
		return nil, err
	}
	all, err := links.Read()
	if err != nil {
		return nil, err
	}
	asked := all.Multicast()
	if len(asked) == 0 {
		return nil, fmt.Errorf("cannot find %s.local: this machine has no network", label)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	replies := make(chan wire.Packet)
	sockets := wire.NewSockets(func(p wire.Packet) {
		select {
		case replies <- p:
		case <-ctx.Done():
		}
	})
	defer sockets.Close()
	sockets.ListenOneShot(asked)

	id := dns.Id()
	for range resolveAttempts {
		for _, link := range asked {
			// One question to a packet, which is all that some responders take from a plain resolver.
			for _, qtype := range []uint16{dns.TypeA, dns.TypeAAAA} {
				question := dns.Question{Name: label + advert.Domain, Qtype: qtype, Qclass: dns.ClassINET}
				sockets.Send(wire.Packet{Msg: &dns.Msg{MsgHdr: dns.MsgHdr{Id: id}, Question: []dns.Question{question}}, Link: link.Index})
			}
		}
		addrs := collect(ctx, replies, func(p wire.Packet) []netip.Addr {
			if !p.Response || p.Id != id || p.OneShot() {
				return nil
			}
			link := asked[slices.IndexFunc(asked, func(l links.Link) bool { return l.Index == p.Link })]
			return addressesOf(label+advert.Domain, p, link)
		})
		if ctx.Err() != nil {
			return nil, fmt.Errorf("cannot find %s.local: %w", label, ctx.Err())
		}
		if len(addrs) > 0 {
			order.Sort(addrs, links.ByReach)
			addrs = slices.Compact(addrs)
			return addrs[:min(len(addrs), roster.MaxAddresses)], nil
		}
	}
	return nil, fmt.Errorf("cannot find %s.local: no device on the network answers to that name", label)
}

// collect gathers addresses for one attempt. After the first it waits only
// briefly, for those of the other IP family.
func collect(ctx context.Context, replies <-chan wire.Packet, extract func(wire.Packet) []netip.Addr) []netip.Addr {
	const stragglerWait = 20 * time.Millisecond
	timer := time.NewTimer(resolveInterval)
	defer timer.Stop()
	var addrs []netip.Addr
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-timer.C:
			return addrs
		case p := <-replies:
			found := extract(p)
			if len(addrs) == 0 && len(found) > 0 {
				timer.Reset(stragglerWait)
			}
			addrs = append(addrs, found...)
		}
	}
}

func addressesOf(name string, p wire.Packet, link links.Link) []netip.Addr {
	var addrs []netip.Addr
	for _, rr := range p.Records() {
		if addr, ok := wire.Address(rr); ok && wire.Dialable(addr) && strings.EqualFold(rr.Header().Name, name) {
			addrs = append(addrs, link.Zoned(addr))
		}
	}
	return addrs
}
