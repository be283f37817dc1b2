package advert

import (
	"fmt"
	"net"
	"time"

	"github.com/grandcat/zeroconf"

	"webdm/discovery/internal/links"
)

// startupGrace covers a race in zeroconf, whose Shutdown may panic until the
// goroutines of the server have started.
const startupGrace = 100 * time.Millisecond

// Registration answers DNS-SD browsers on behalf of a name that has been won.
type Registration struct {
	servers []*zeroconf.Server
	since   time.Time
}

// Register offers the services of label on the given links.
func (a Advert) Register(label string, on []links.Link) (*Registration, error) {
	interfaces := make([]net.Interface, len(on))
	for i, link := range on {
		interfaces[i] = net.Interface{Index: link.Index, Name: link.Name}
	}
	// With no addresses, zeroconf gives each link its own, as they are at the time.
	var addresses []string
	if a.Only.IsValid() {
		addresses = []string{a.Only.String()}
	}
	r := &Registration{since: time.Now()}
	for _, service := range a.Services() {
		// The domain has no dot, or zeroconf would publish NAME.local.local.
		server, err := zeroconf.RegisterProxy(label, service.Type, "local", int(a.Port), label+Domain, addresses, service.Text, interfaces)
		if err != nil {
			r.Close()
			return nil, fmt.Errorf("cannot advertise %s: %w", service.Type, err)
		}
		filter(server)
		r.servers = append(r.servers, server)
	}
	return r, nil
}

// Close says goodbye for the services.
func (r *Registration) Close() {
	time.Sleep(startupGrace - time.Since(r.since))
	for _, server := range r.servers {
		server.Shutdown()
	}
}
