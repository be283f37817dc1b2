package upstream

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"syscall"
	"time"
)

const dialWait = 10 * time.Second

// Zone is a kind of address. An upstream can send the device to its own zone, or to Routed.
type Zone string

// The zones. Their names are stored.
const (
	Routed    Zone = "routed"
	Loopback  Zone = "loopback"
	LinkLocal Zone = "link-local"
)

func zoneOf(address netip.Addr) Zone {
	switch address = address.Unmap().WithZone(""); {
	// Linux takes a connection to 0.0.0.0 or :: for one to itself.
	case address.IsLoopback(), address.IsUnspecified(), address.IsInterfaceLocalMulticast():
		return Loopback
	case address.IsLinkLocalUnicast(), address.IsLinkLocalMulticast():
		return LinkLocal
	}
	return Routed
}

// permits checks a numeric address, as a socket is about to connect to it.
func (home Zone) permits(address string) error {
	target, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	if zone := zoneOf(target.Addr()); zone != Routed && zone != home {
		return fmt.Errorf("%s is a %s address, and the upstream is not on one", target.Addr(), zone)
	}
	return nil
}

// guard dials for one Client. Its first connection is to the upstream itself and settles
// the zone, so a name that later resolves elsewhere gains nothing.
type guard struct {
	mu   sync.Mutex
	home Zone
}

func (g *guard) zone() Zone {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.home
}

func (g *guard) control(_, address string, _ syscall.RawConn) error {
	if home := g.zone(); home != "" {
		return home.permits(address)
	}
	return nil
}

func (g *guard) settle(reached netip.Addr) { g.settleIn(zoneOf(reached)) }

func (g *guard) settleIn(zone Zone) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.home == "" {
		g.home = zone
	}
}

func (g *guard) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: dialWait, Control: g.control}).DialContext(ctx, network, address)
	if err == nil {
		g.settle(conn.RemoteAddr().(*net.TCPAddr).AddrPort().Addr())
	}
	return conn, err
}
