// Package swarm connects archives to their peers: it answers those that call, and dials those that are
// configured or found. It touches the network, and the disk only through package replica.
package swarm

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/replica"
	"webdm/agent/internal/services/pinning/wire"
)

// An archive limits its peers only after the handshake; these apply from the
// first byte. Another agent calls once for each archive that both hold.
const (
	maxCallers           = 640
	maxCallersPerAddress = 320
)

// Swarm is the connections of all archives. It is safe for concurrent use.
type Swarm struct {
	configured []string

	mu          sync.Mutex
	members     map[merkle.Hash]*member
	callers     map[string]int // by address
	callerCount int
}

// member is an archive and the addresses that are being dialled for it.
type member struct {
	archive  *replica.Archive
	ctx      context.Context
	stop     context.CancelFunc
	dialling sync.WaitGroup
	// found has a channel for each address, which cuts its wait short.
	found map[string]chan struct{}
}

// New returns a swarm that dials the configured host:port addresses for every archive.
func New(configured []string) *Swarm {
	return &Swarm{configured: configured, members: map[merkle.Hash]*member{}, callers: map[string]int{}}
}

// Add starts to connect archive.
func (s *Swarm) Add(archive *replica.Archive) {
	m := &member{archive: archive, found: map[string]chan struct{}{}}
	m.ctx, m.stop = context.WithCancel(context.Background())
	s.mu.Lock()
	defer s.mu.Unlock()
	s.members[archive.Key().Discovery()] = m
	for _, address := range s.configured {
		m.dialling.Go(func() { m.keepDialling(address, nil) })
	}
}

// Remove stops connecting archive, and closes it.
func (s *Swarm) Remove(archive *replica.Archive) error {
	discovery := archive.Key().Discovery()
	s.mu.Lock()
	m := s.members[discovery]
	delete(s.members, discovery)
	s.mu.Unlock()
	m.stop()
	defer m.dialling.Wait()
	return archive.Close()
}

// Serve answers callers until listener is closed, and then hangs up on them.
func (s *Swarm) Serve(listener net.Listener) {
	var answering sync.WaitGroup
	defer answering.Wait()
	ctx, hangUp := context.WithCancel(context.Background())
	defer hangUp()
	for {
		conn, err := listener.Accept()
		if errors.Is(err, net.ErrClosed) {
			return
		}
		if err != nil {
			time.Sleep(100 * time.Millisecond) // Out of descriptors, most likely.
			continue
		}
		answering.Go(func() { s.answer(ctx, conn) })
	}
}

func (s *Swarm) answer(ctx context.Context, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	host, _, _ := net.SplitHostPort(conn.RemoteAddr().String())
	defer s.countCaller(host, -1)
	if !s.countCaller(host, 1) {
		return
	}
	_ = conn.SetReadDeadline(time.Now().Add(replica.HandshakeWait))
	opening, err := wire.ReadOpening(conn)
	if err != nil {
		return
	}
	s.mu.Lock()
	m := s.members[opening.DiscoveryKey]
	s.mu.Unlock()
	if m != nil {
		_, _ = m.archive.Replicate(conn, &opening) // The archive records what matters.
	}
}

func (s *Swarm) countCaller(host string, change int) (withinLimits bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.callerCount += change
	if s.callers[host] += change; s.callers[host] == 0 {
		delete(s.callers, host)
	}
	return s.callerCount <= maxCallers && s.callers[host] <= maxCallersPerAddress
}
