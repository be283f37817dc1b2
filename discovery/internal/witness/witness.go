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

// isHeard gives the benefit of the doubt where the last attempt was answered, but with another link's addresses:
// two links may lead to one network, and zeroconf reports only the first answer.
func isHeard(ctx context.Context, label string, link links.Link) (answered bool) {
	for range attempts {
		addresses, err := browse(ctx, label, link)
		if err != nil || slices.ContainsFunc(addresses, links.Snapshot{link}.Owns) {
			return true
		}
		if answered = len(addresses) > 0; ctx.Err() != nil {
			break
		}
	}
	return answered
}

func browse(ctx context.Context, label string, link links.Link) (addresses []netip.Addr, err error) {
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
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, attemptTime)
	defer cancel()
	entries := make(chan *zeroconf.ServiceEntry)
	err = resolver.Browse(ctx, advert.AgentType, "local", entries)
	// zeroconf closes the channel once ctx has ended, and waits for a reader until then.
	for entry := range entries {
		if entry.Instance != label {
			continue
		}
		for _, ip := range slices.Concat(entry.AddrIPv4, entry.AddrIPv6) {
			if address, ok := netip.AddrFromSlice(ip); ok {
				addresses = append(addresses, address.Unmap())
			}
		}
		if slices.ContainsFunc(addresses, links.Snapshot{link}.Owns) {
			cancel()
		}
	}
	return addresses, err
}
