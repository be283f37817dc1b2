package replica

import (
	"errors"
	"maps"
	"time"

	"webdm/internal/await"
)

const (
	maxPeersPerArchive = 16
	// maxPeers counts over all archives, but never keeps out an archive's first peer.
	maxPeers   = 256
	maxShunned = 256

	// An honest author sends bad data too, when a file changes as it is being
	// read. So the first time is forgiven soon.
	firstShun   = 2 * time.Second
	longestShun = 10 * time.Minute
)

var (
	// ErrSelf reports a connection from this agent to itself.
	ErrSelf = errors.New("the peer is this agent")

	errTooManyPeers = errors.New("there are too many peers")
	errShunned      = errors.New("the peer sent bad data a short while ago")
)

// DuplicateError reports a second connection to one peer.
type DuplicateError struct {
	// KeptEnded is closed when the connection that was kept ends.
	KeptEnded <-chan struct{}
}

func (DuplicateError) Error() string { return "the peer is already connected" }

// shun keeps out a peer that sent bad data.
type shun struct {
	until  time.Time
	length time.Duration
}

func (a *Archive) join(p *peer) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	node, rival := a.options.Node, a.peers[p.id]
	switch {
	case p.id == node.id:
		return ErrSelf
	case time.Now().Before(a.shunned[p.id].until):
		return errShunned
	// Both ends keep the connection that the lower ID dialled.
	case rival != nil && (rival.dialled == p.dialled || p.dialled != (node.id < p.id)):
		return DuplicateError{rival.ctx.Done()}
	case rival != nil:
		rival.end(DuplicateError{p.ctx.Done()})
	case len(a.peers) >= maxPeersPerArchive, len(a.peers) > 0 && node.peers.Load() >= maxPeers:
		return errTooManyPeers
	}
	a.peers[p.id] = p
	node.peers.Add(1)
	await.Wake(a.review)
	return nil
}

func (a *Archive) leave(p *peer, sentBadData bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.peers[p.id] == p {
		delete(a.peers, p.id)
	}
	a.options.Node.peers.Add(-1)
	await.Wake(a.review) // What it was asked for goes to the others.
	if !sentBadData {
		return
	}
	now := time.Now()
	maps.DeleteFunc(a.shunned, func(_ string, old shun) bool { return now.Sub(old.until) > longestShun })
	if old, known := a.shunned[p.id]; known || len(a.shunned) < maxShunned {
		length := min(max(2*old.length, firstShun), longestShun)
		a.shunned[p.id] = shun{until: now.Add(length), length: length}
	}
}
