package replica

import (
	"crypto/rand"
	"sync"
	"sync/atomic"

	"webdm/agent/internal/services/pinning/wire"
)

// Node is what the archives of one agent share: an identity and their limits.
type Node struct {
	// freeing is read-locked by an archive while it frees replaced content.
	freeing sync.RWMutex

	id               string
	reading, writing wire.Buffers
	peers            atomic.Int32
	// scrubbing lets one archive at a time be checked in the background.
	scrubbing chan struct{}
}

// NewNode returns a node with a new random identity.
func NewNode() *Node {
	var id [32]byte
	rand.Read(id[:])
	return &Node{id: string(id[:]), reading: wire.NewBuffers(), writing: wire.NewBuffers(), scrubbing: make(chan struct{}, 1)}
}

// Freeze keeps every archive from freeing replaced content, until thaw is called and the archive is resumed.
func (n *Node) Freeze() (thaw func()) {
	n.freeing.Lock()
	return n.freeing.Unlock
}
