// Package links tells which network links the machine has, which of them lead to a local network, and when
// that changes. It only reads, from the kernel.
package links

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"webdm/internal/lazy"
)

// Link is a network interface.
type Link struct {
	Index int
	Name  string
	// Prefixes are the addresses that are ready for use, with their subnets.
	Prefixes []netip.Prefix
	// Epoch changes when the carrier drops, however briefly: the cable may
	// lead to another network afterwards.
	Epoch uint32

	flags     net.Flags
	kind      string // the driver's kind, such as "tun"; empty for hardware
	enslaved  bool   // a port of a bridge or bond, which speaks for it
	tentative []netip.Addr
}

// Snapshot is the machine's links at one moment.
type Snapshot []Link

var virtualName = lazy.Regexp(`^(docker|balena|resin-|supervisor|podman|br-[0-9a-f]{12}$|` +
	`lxcbr|lxdbr|incusbr|mpqemubr|virbr|vnet|vmnet|vboxnet|cni|flannel|cali|cilium|kube-|weave|` +
	`tun|tap|wg|zt|tailscale|nebula)`)

// Multicast returns the links that can carry multicast now.
func (s Snapshot) Multicast() []Link {
	const needed = net.FlagUp | net.FlagRunning | net.FlagMulticast
	return slices.DeleteFunc(slices.Clone(s), func(l Link) bool {
		return l.flags&needed != needed || len(l.Prefixes) == 0
	})
}

// Select returns the working links among names or, with no names, those that
// lead to a local network rather than to containers or a VPN.
func (s Snapshot) Select(names []string) []Link {
	return slices.DeleteFunc(s.Multicast(), func(l Link) bool {
		if len(names) > 0 {
			return !slices.Contains(names, l.Name)
		}
		return !l.isLAN()
	})
}

// CheckNames fails if names are given and no link has any of them.
func (s Snapshot) CheckNames(names []string) error {
	if len(names) == 0 || slices.ContainsFunc(s, func(l Link) bool { return slices.Contains(names, l.Name) }) {
		return nil
	}
	return fmt.Errorf(`cannot find a network link named %s: "ip link" lists them`, strings.Join(names, " or "))
}

func (l Link) isLAN() bool {
	if l.flags&(net.FlagLoopback|net.FlagPointToPoint) != 0 || l.enslaved {
		return false
	}
	switch l.kind {
	case "tun", "wireguard", "dummy":
		return false
	case "veth":
		// Inside a container this is the way out. The host's end has no
		// address but the automatic one.
		if strings.HasPrefix(l.Name, "veth") && !slices.ContainsFunc(l.Prefixes, isConfigured) {
			return false
		}
	}
	return !virtualName().MatchString(l.Name)
}

func isConfigured(p netip.Prefix) bool {
	return p.Addr().Is4() || !p.Addr().IsLinkLocalUnicast()
}

// Owns reports whether addr belongs to any link of the machine.
func (s Snapshot) Owns(addr netip.Addr) bool {
	addr = addr.WithZone("")
	return slices.ContainsFunc(s, func(l Link) bool {
		return slices.Contains(l.tentative, addr) ||
			slices.ContainsFunc(l.Prefixes, func(p netip.Prefix) bool { return p.Addr() == addr })
	})
}

// Published returns the addresses that a name on this link stands for. A
// link-local IPv6 address, which browsers cannot use, is among them only while
// the link has no other IPv6 address.
func (l Link) Published() []netip.Addr {
	routable := slices.ContainsFunc(l.Prefixes, func(p netip.Prefix) bool { return p.Addr().Is6() && isConfigured(p) })
	var addrs []netip.Addr
	for _, p := range l.Prefixes {
		if isConfigured(p) || !routable {
			addrs = append(addrs, p.Addr())
		}
	}
	return addrs
}

// Reaches reports whether addr is a neighbour on this link.
func (l Link) Reaches(addr netip.Addr) bool {
	addr = addr.WithZone("")
	return addr.IsLinkLocalUnicast() ||
		slices.ContainsFunc(l.Prefixes, func(p netip.Prefix) bool { return p.Contains(addr) })
}

// Moved reports whether the link may lead to another network than before.
func (l Link) Moved(before Link) bool {
	return l.Epoch != before.Epoch || slices.ContainsFunc(l.Prefixes, func(p netip.Prefix) bool {
		return p.Addr().Is4() && !slices.ContainsFunc(before.Prefixes, p.Overlaps)
	})
}

// Zoned gives a link-local IPv6 address the zone without which it cannot be dialled.
func (l Link) Zoned(addr netip.Addr) netip.Addr {
	if addr.Is6() && addr.IsLinkLocalUnicast() {
		return addr.WithZone(l.Name)
	}
	return addr
}

// ByReach orders addresses by how likely they are to work from elsewhere:
// IPv4 first, link-local last.
func ByReach(a, b netip.Addr) int {
	switch aLocal, bLocal := a.IsLinkLocalUnicast(), b.IsLinkLocalUnicast(); {
	case aLocal == bLocal:
		return a.Compare(b)
	case aLocal:
		return 1
	default:
		return -1
	}
}
