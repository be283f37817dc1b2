// Package dattest is an author of Dat archives for tests that run without Node, and a peer with the faults
// that the real one cannot be made to show. It listens on loopback only.
package dattest

import (
	"crypto/ed25519"
	"slices"

	"webdm/agent/internal/services/pinning/merkle"
)

// Feed is a whole signed feed in memory.
type Feed struct {
	Blocks [][]byte

	secret ed25519.PrivateKey
	nodes  map[uint64]merkle.Node
	roots  []merkle.Node
	head   merkle.Head
}

// NewFeed returns an empty feed whose secret seed is 32 times that byte.
func NewFeed(seed byte) *Feed {
	return &Feed{secret: ed25519.NewKeyFromSeed(slices.Repeat([]byte{seed}, ed25519.SeedSize)), nodes: map[uint64]merkle.Node{}}
}

// Key returns the feed's public key.
func (f *Feed) Key() merkle.Key { return merkle.Key(f.secret.Public().(ed25519.PublicKey)) }

// Length counts the blocks.
func (f *Feed) Length() uint64 { return uint64(len(f.Blocks)) }

// Append adds blocks.
func (f *Feed) Append(values ...[]byte) {
	for _, value := range values {
		top := merkle.Leaf(f.Length(), value)
		f.Blocks, f.nodes[top.Index] = append(f.Blocks, value), top
		for last := len(f.roots) - 1; last >= 0 && merkle.Depth(f.roots[last].Index) == merkle.Depth(top.Index); last-- {
			top, f.roots = merkle.Parent(f.roots[last], top), f.roots[:last]
			f.nodes[top.Index] = top
		}
		f.roots = append(f.roots, top)
	}
}

// Proof ties a block to the feed's present length.
func (f *Feed) Proof(block uint64) merkle.Proof {
	if f.head.Length != f.Length() {
		hash := merkle.RootHash(f.roots)
		f.head = merkle.Head{Length: f.Length(), Signature: [ed25519.SignatureSize]byte(ed25519.Sign(f.secret, hash[:]))}
	}
	proof, _ := merkle.Prove(block, f.head, func(index uint64) (merkle.Node, bool) { return f.nodes[index], true })
	return proof
}
