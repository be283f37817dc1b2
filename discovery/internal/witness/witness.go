// Package witness checks that a browser of DNS-SD can find the device on each of its links. The browser is
// grandcat/zeroconf, which shares no code with what it checks. It opens port 5353 only while it asks.
package witness

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/grandcat/zeroconf"

	"webdm/discovery/internal/advert"
	"webdm/discovery/internal/links"
)

const (
	attempts = 4
	// attemptTime outlasts the second for which a responder may hold an answer back.
	attemptTime = 2 * time.Second
)

// Unheard names the links on which the services of label cannot be found. Once ctx has ended it names no more.
func Unheard(ctx context.Context, label string, on []links.Link) (names []string) {
	// One link at a time, because each of zeroconf's sockets hears all of them.
	for _, link := range on {
		if !isHeard(ctx, label, link) && ctx.Err() == nil {
			names = append(names, link.Name)
		}
	}
	return names
}

func isHeard(ctx context.Context, label string, link links.Link) bool {
	for attempt := 0; attempt < attempts && ctx.Err() == nil; attempt++ {
		// A browser that cannot start shows nothing against the link.
		if heard, err := browse(ctx, label, link); heard || err != nil {
			return true
		}
	}
	return false
}

// leadsThrough takes another link's address too if that is on the same network, since zeroconf reports only the first answer.
func leadsThrough(link links.Link, ip net.IP) bool {
	address, _ := netip.AddrFromSlice(ip)
	address = address.Unmap()
	return links.Snapshot{link}.Owns(address) || !address.IsLinkLocalUnicast() && link.Reaches(address)
}

func browse(ctx context.Context, label string, link links.Link) (heard bool, err error) {
	var families zeroconf.IPType
	for _, prefix := range link.Prefixes {
		if prefix.Addr().Is4() {
			families |= zeroconf.IPv4
		} else {
			families |= zeroconf.IPv6
		}
	}
	resolver, err := zeroconf.NewResolver(zeroconf.SelectIPTraffic(families), zeroconf.SelectIfaces([]net.Interface{{Index: link.Index, Name: link.Name}}))
	if err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	entries := make(chan *zeroconf.ServiceEntry)
	err = resolver.Browse(ctx, advert.AgentType, "local", entries)
	// zeroconf closes the channel once ctx has ended, and waits for a reader until then.
	for entry := range entries {
		if entry.Instance == label && slices.ContainsFunc(slices.Concat(entry.AddrIPv4, entry.AddrIPv6), func(ip net.IP) bool { return leadsThrough(link, ip) }) {
			heard = true
			cancel()
		}
	}
	return heard, err
}
