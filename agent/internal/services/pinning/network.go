package pinning

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"webdm/agent/internal/services/pinning/lan"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/swarm"
)

const (
	reopenInterval     = 10 * time.Second
	maxSiteConnections = 256
	maxSiteHeaderBytes = 32 << 10
	siteRequestWait    = 10 * time.Second
	siteIdleWait       = 30 * time.Second
)

// network is the two ports and the multicast socket, which are open only while there is a pin.
type network struct {
	options Options
	swarm   *swarm.Swarm
	sites   http.Handler
	changed func()
	// current is what is open, for readers that must not wait for mu.
	current atomic.Pointer[ports]

	mu       sync.Mutex
	archives []merkle.Hash
	peers    net.Listener
	server   *http.Server
	finder   *lan.Finder
	retry    *time.Timer
	serving  sync.WaitGroup
}

// ports has the zero address for one that is closed.
type ports struct {
	peers, sites netip.AddrPort
	trouble      error
}

func (n *network) ports() ports {
	if current := n.current.Load(); current != nil {
		return *current
	}
	return ports{}
}

// serve opens everything for these archives, or closes everything for none.
func (n *network) serve(archives []merkle.Hash) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.archives = archives
	n.adjust()
}

func (n *network) adjust() {
	if n.retry != nil {
		n.retry.Stop()
	}
	if len(n.archives) == 0 {
		n.closeAll()
		return
	}
	open := n.ports()
	before := open.trouble
	open.trouble = errors.Join(n.openPeers(&open), n.openSites(&open), n.openFinder())
	n.current.Store(&open)
	if n.finder != nil {
		n.finder.Watch(n.archives)
	}
	if open.trouble == nil {
		return
	}
	if before == nil {
		n.options.Log.Error("pins are not fully online, which will be retried", "error", open.trouble)
	}
	n.retry = time.AfterFunc(reopenInterval, func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.adjust()
		n.changed()
	})
}

func listen(address, purpose, setting string) (net.Listener, netip.AddrPort, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, netip.AddrPort{}, fmt.Errorf("cannot %s (%w): free the port, or change the %s setting", purpose, err, setting)
	}
	bound := listener.Addr().(*net.TCPAddr).AddrPort()
	return listener, netip.AddrPortFrom(bound.Addr().Unmap(), bound.Port()), nil
}

func (n *network) openPeers(open *ports) (err error) {
	if n.peers != nil {
		return nil
	}
	if n.peers, open.peers, err = listen(n.options.Listen, "accept peers", "pins.listen"); err == nil {
		listener := n.peers
		n.serving.Go(func() { n.swarm.Serve(listener) })
	}
	return err
}

func (n *network) openSites(open *ports) error {
	if n.server != nil || n.options.SitesListen == "" {
		return nil
	}
	listener, address, err := listen(n.options.SitesListen, "serve sites", "pins.sites_listen")
	if err != nil {
		return err
	}
	server := &http.Server{
		Handler: n.sites, MaxHeaderBytes: maxSiteHeaderBytes,
		ReadTimeout: siteRequestWait, WriteTimeout: siteIdleWait, IdleTimeout: siteIdleWait,
		ErrorLog: slog.NewLogLogger(n.options.Log.Handler(), slog.LevelDebug),
	}
	n.server, open.sites = server, address
	n.serving.Go(func() { _ = server.Serve(netutil.LimitListener(listener, maxSiteConnections)) })
	return nil
}

func (n *network) openFinder() (err error) {
	if n.finder != nil || !n.options.Multicast {
		return nil
	}
	n.finder, err = lan.Start(lan.Options{Found: n.swarm.Found, Port: func() uint16 {
		if address := n.ports().peers; !address.Addr().IsLoopback() {
			return address.Port()
		}
		return 0
	}})
	if err != nil {
		return fmt.Errorf("cannot look for peers by mDNS: %w", err)
	}
	return nil
}

func (n *network) closeAll() {
	n.current.Store(nil)
	if n.finder != nil {
		n.finder.Close()
	}
	if n.server != nil {
		_ = n.server.Close()
	}
	if n.peers != nil {
		_ = n.peers.Close()
	}
	n.serving.Wait()
	n.finder, n.server, n.peers = nil, nil, nil
}
