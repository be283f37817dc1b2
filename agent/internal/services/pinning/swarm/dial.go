package swarm

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/replica"
	"webdm/internal/await"
)

const (
	dialWait      = 10 * time.Second
	firstRedial   = 500 * time.Millisecond
	slowestRedial = 30 * time.Second
	// maxFound bounds the addresses from the LAN that are dialled for one archive.
	maxFound = 32
	// foundAttempts is how many failures in a row it takes to forget such an address.
	foundAttempts = 4
)

// Found dials an address that claims to have an archive.
func (s *Swarm) Found(discovery merkle.Hash, peer netip.AddrPort) {
	s.mu.Lock()
	defer s.mu.Unlock()
	m, address := s.members[discovery], peer.String()
	if m == nil {
		return
	}
	if seenAgain, known := m.found[address]; known || len(m.found) >= maxFound {
		await.Wake(seenAgain)
		return
	}
	seenAgain := make(chan struct{}, 1)
	m.found[address] = seenAgain
	m.dialling.Go(func() {
		m.keepDialling(address, seenAgain)
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(m.found, address)
	})
}

// keepDialling never gives up on a configured address, for which seenAgain is nil.
func (m *member) keepDialling(address string, seenAgain <-chan struct{}) {
	for failures := 0; ; {
		useful, err := m.dial(address)
		duplicate, isDuplicate := errors.AsType[replica.DuplicateError](err)
		switch {
		case errors.Is(err, replica.ErrSelf):
			return
		case isDuplicate:
			failures = 0
			select {
			case <-duplicate.KeptEnded:
			case <-m.ctx.Done():
			}
		case useful:
			failures = 0
		default:
			failures++
		}
		if seenAgain != nil && failures >= foundAttempts {
			return
		}
		if !m.rest(firstRedial, nil) || !m.rest(min(firstRedial<<min(failures, 10), slowestRedial)-firstRedial, seenAgain) {
			return
		}
	}
}

func (m *member) rest(duration time.Duration, cutShort <-chan struct{}) bool {
	select {
	case <-time.After(duration):
	case <-cutShort:
	case <-m.ctx.Done():
	}
	return m.ctx.Err() == nil
}

func (m *member) dial(address string) (useful bool, err error) {
	conn, err := (&net.Dialer{Timeout: dialWait}).DialContext(m.ctx, "tcp", address)
	unreachable := err != nil
	if !unreachable {
		useful, err = m.archive.Replicate(conn, nil)
	}
	// A peer that is away matters only while nobody else has what is missing.
	if status := m.archive.Status(); useful || m.ctx.Err() != nil || status.Whole || len(status.Peers) > 0 {
		return useful, err
	}
	switch {
	case unreachable:
		m.archive.Report(fmt.Errorf("cannot reach the peer %s: %w", address, innermost(err)))
	case errors.Is(err, replica.ErrHandshake):
		m.archive.Report(fmt.Errorf("the peer %s does not have this archive, or speaks only the newer hyper:// protocol", address))
	}
	return useful, err
}

func innermost(err error) error {
	for errors.Unwrap(err) != nil {
		err = errors.Unwrap(err)
	}
	return err
}
