package peers

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/discovery"
)

func (s *Service) check(ctx context.Context) []api.Finding {
	s.mu.Lock()
	name := s.name
	s.mu.Unlock()
	finding := checkName(ctx, name, s.options.Addresses(), discovery.Resolve)
	if finding.OK { // That shows only that one of the links works.
		if unheard := s.node.Unheard(ctx); len(unheard) > 0 {
			finding = doctor.Unwell("name", "allow UDP port 5353 on it in the firewall, or leave it out with the mdns.interfaces setting",
				"%s cannot be found on %s", name, strings.Join(unheard, ", "))
		}
	}
	return []api.Finding{finding}
}

// checkMulticast looks for a link that mDNS can use.
func checkMulticast() api.Finding {
	var able, unable []string
	links, _ := net.Interfaces()
	for _, link := range links {
		if addresses, _ := link.Addrs(); link.Flags&net.FlagRunning == 0 || link.Flags&net.FlagLoopback != 0 || len(addresses) == 0 {
			continue
		}
		if link.Flags&net.FlagMulticast != 0 {
			able = append(able, link.Name)
		} else {
			unable = append(unable, link.Name)
		}
	}
	switch {
	case len(able) > 0:
		return doctor.Well("multicast", "on for %s", strings.Join(able, ", "))
	case len(unable) > 0:
		return doctor.Unwell("multicast", "sudo ip link set "+unable[0]+" multicast on", "off for %s, so no .local name works", strings.Join(unable, ", "))
	}
	return doctor.Unwell("multicast", "plug in a cable, or join a Wi-Fi network", "the device is on no network")
}

// checkName asks the network for the device's own name, as a phone would.
func checkName(ctx context.Context, name string, own []string, resolve func(context.Context, string) ([]netip.Addr, error)) api.Finding {
	const fix = "allow UDP port 5353 in the firewall, listen on more than loopback, and meanwhile use the device's address"
	if name == "" {
		return doctor.Unwell("name", fix, "the device holds no .local name")
	}
	addresses, err := resolve(ctx, name)
	if err != nil {
		return doctor.Unwell("name", fix, "%s does not resolve", name)
	}
	if len(own) > 0 && !slices.ContainsFunc(addresses, func(address netip.Addr) bool { return slices.Contains(own, address.String()) }) {
		return doctor.Unwell("name", "give this device a name of its own with the mdns.name setting", "%s leads to %s, which is another device", name, addresses[0])
	}
	return doctor.Well("name", "%s resolves to %s", name, addresses[0])
}
