package agent

import (
	"net"
	"net/netip"
	"os"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/internal/lazy"
	"webdm/internal/order"
)

// setLocalName records the name that the device holds on the LAN, such as "webdm-2.local".
func (a *app) setLocalName(name string) {
	a.mu.Lock()
	a.localName = name
	a.mu.Unlock()
	a.hosts.Set("mdns", name)
	a.events.Changed("agent", route.SignedIn)
}

// name is empty until the device has won one.
func (a *app) name() string {
	a.mu.Lock()
	defer a.mu.Unlock()
	return a.localName
}

// allowHostName keeps the name that the machine started with, so that a page which is open outlasts a renaming.
func (a *app) allowHostName() {
	name, err := os.Hostname()
	if err != nil {
		return
	}
	label, _, _ := strings.Cut(name, ".")
	a.hosts.Set("hostname", name, label, label+".local", label+".lan", label+".home.arpa", label+".internal")
}

// origins lists the URLs of the page, the likeliest to work from a phone first.
func (a *app) origins() []string {
	var origins, hosts []string
	if a.config.PublicURL != "" {
		origins = append(origins, a.config.PublicURL)
	}
	if name := a.name(); name != "" && !a.address.IP.IsLoopback() {
		hosts = append(hosts, name)
	}
	if a.address.IP.IsUnspecified() {
		for _, address := range lanAddresses() {
			hosts = append(hosts, address.String())
		}
		hosts = append(hosts, "localhost")
	} else {
		hosts = append(hosts, a.address.IP.String())
	}
	for _, host := range hosts {
		origins = append(origins, "http://"+net.JoinHostPort(host, strconv.Itoa(a.address.Port)))
	}
	return origins
}

var containerLink = lazy.Regexp(`^(docker|br-|veth|virbr|lxc|lxd|cni|podman)`)

// lanAddresses lists the addresses that a phone could type, IPv4 first.
func lanAddresses() []netip.Addr {
	var found []netip.Addr
	links, _ := net.Interfaces()
	for _, link := range links {
		if link.Flags&net.FlagUp == 0 || containerLink().MatchString(link.Name) {
			continue
		}
		addresses, _ := link.Addrs()
		for _, address := range addresses {
			prefix, err := netip.ParsePrefix(address.String())
			if ip := prefix.Addr(); err == nil && (ip.IsGlobalUnicast() || ip.Is4() && ip.IsLinkLocalUnicast()) {
				found = append(found, ip)
			}
		}
	}
	order.Sort(found, func(a, b netip.Addr) int { return a.BitLen() - b.BitLen() })
	return found
}

func lanAddressTexts() []string {
	texts := []string{}
	for _, address := range lanAddresses() {
		texts = append(texts, address.String())
	}
	return texts
}
