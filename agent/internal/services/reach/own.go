package reach

import (
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"
)

const (
	// privateSuffixes are in no public registry, so no stranger has a name anywhere beneath them.
	privateSuffixes = "local lan home home.arpa internal intranet localdomain localnet private corp"
	// routerSuffixes are what routers' makers put straight after a device's name, and keep for themselves.
	routerSuffixes = "fritz.box speedport.ip attlocal.net"
	// tailnets follows a device's name and its tailnet's. Tailscale alone says what those names point to.
	tailnets = "ts.net"

	// domainsLife is how long a change of network can go unnoticed.
	domainsLife = 5 * time.Second
)

// resolverFiles has systemd-resolved's own, since the first file may only point to its stub.
var resolverFiles = []string{"/etc/resolv.conf", "/run/systemd/resolve/resolv.conf"}

// isOwnSuffix reports whether the device's name before suffix is beyond a stranger's reach.
func isOwnSuffix(suffix string, searched func() []string) bool {
	for private := range strings.FieldsSeq(privateSuffixes) {
		if suffix == private || strings.HasSuffix(suffix, "."+private) {
			return true
		}
	}
	_, afterTailnet, _ := strings.Cut(suffix, ".")
	return afterTailnet == tailnets || slices.Contains(strings.Fields(routerSuffixes), suffix) || slices.Contains(searched(), suffix)
}

// searchDomains reads them when asked, so that nothing has to watch the network.
type searchDomains struct {
	files []string

	mu      sync.Mutex
	domains []string
	readAt  time.Time
}

func (d *searchDomains) list() []string {
	d.mu.Lock()
	defer d.mu.Unlock()
	if time.Since(d.readAt) > domainsLife {
		d.domains, d.readAt = nil, time.Now()
		for _, file := range d.files {
			text, _ := os.ReadFile(file) // A missing one names no domain.
			d.domains = append(d.domains, parseSearchDomains(string(text))...)
		}
		slices.Sort(d.domains)
		d.domains = slices.Compact(d.domains)
	}
	return d.domains
}

func parseSearchDomains(resolvConf string) (domains []string) {
	for line := range strings.Lines(strings.ToLower(resolvConf)) {
		line, _, _ = strings.Cut(strings.ReplaceAll(line, ";", "#"), "#")
		words := strings.Fields(line)
		if len(words) == 0 || words[0] != "search" && words[0] != "domain" {
			continue
		}
		for _, domain := range words[1:] {
			// Under a short word such as com, de or box, anyone may register the device's name.
			if domain = strings.Trim(domain, "."); route.IsHostName(domain) && len(domain) > 3 {
				domains = append(domains, domain)
			}
		}
	}
	return domains
}
