package merkle

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
)

const (
	// MaxBlocks is the length of the longest feed, history included.
	MaxBlocks = 1 << 26
	// MaxBytes is the size of the largest feed, history included.
	MaxBytes = 1 << 42
)

// ErrBadProof reports a block that the feed's author did not sign.
var ErrBadProof = errors.New("block does not match the author's signature")

// Proof ties a block to a signature: the siblings from its leaf up to a root,
// then the other roots from left to right.
type Proof struct {
	Nodes     []Node
	Signature []byte
}

// Head is a length of the feed that its author signed.
type Head struct {
	Length    uint64
	Signature [ed25519.SignatureSize]byte
}

// Verified is what a good proof establishes.
type Verified struct {
	Head Head
	// Offset counts the bytes of the feed before the block.
	Offset uint64
	// Nodes are the leaf, its ancestors, and the nodes of the proof.
	Nodes []Node
}

// Verifier checks blocks against one feed's key. It is safe for concurrent use.
type Verifier struct {
	Key Key
	// Most proofs repeat the signature before, which then needs no second check.
	last atomic.Pointer[signedHash]
}

type signedHash struct {
	hash      Hash
	signature [ed25519.SignatureSize]byte
}

// Verify checks that value is the given block of the feed. It needs a full
// proof, and so trusts nothing that was stored earlier.
func (v *Verifier) Verify(block uint64, value []byte, proof Proof) (Verified, error) {
	if err := checkBounds(block, proof); err != nil {
		return Verified{}, err
	}
	top, rest := Leaf(block, value), proof.Nodes
	verified := Verified{Nodes: append(make([]Node, 0, 2*len(rest)+1), top)}
	for ; len(rest) > 0 && rest[0].Index == sibling(top.Index); rest = rest[1:] {
		top = Parent(top, rest[0])
		verified.Nodes = append(verified.Nodes, top)
	}
	roots := slices.Insert(slices.Clone(rest), countLeftOf(top.Index, rest), top)
	length := blocksThrough(roots[len(roots)-1].Index)
	if !slices.EqualFunc(roots, Roots(length), func(n Node, index uint64) bool { return n.Index == index }) {
		return Verified{}, fmt.Errorf("%w: the proof is incomplete", ErrBadProof)
	}
	signed := signedHash{RootHash(roots), [ed25519.SignatureSize]byte(proof.Signature)}
	if last := v.last.Load(); last == nil || *last != signed {
		if !ed25519.Verify(v.Key[:], signed.hash[:], proof.Signature) {
			return Verified{}, ErrBadProof
		}
		v.last.Store(&signed)
	}
	for _, node := range proof.Nodes {
		if node.Index < 2*block {
			verified.Offset += node.Size
		}
	}
	verified.Head = Head{Length: length, Signature: signed.signature}
	verified.Nodes = append(verified.Nodes, proof.Nodes...)
	return verified, nil
}

func countLeftOf(index uint64, nodes []Node) (count int) {
	for count < len(nodes) && nodes[count].Index < index {
		count++
	}
	return count
}

// checkBounds also keeps the arithmetic on indexes and sizes from overflowing.
func checkBounds(block uint64, proof Proof) error {
	if len(proof.Signature) != ed25519.SignatureSize {
		return fmt.Errorf("%w: the signature is missing", ErrBadProof)
	}
	fits, bytesLeft := block < MaxBlocks, uint64(MaxBytes)
	for _, node := range proof.Nodes {
		fits = fits && node.Index < 2*MaxBlocks-1 && node.Size <= bytesLeft
		bytesLeft -= node.Size
	}
	if !fits {
		return fmt.Errorf("%w: the feed is past the limit of %d blocks or %d TiB", ErrBadProof, MaxBlocks, MaxBytes>>40)
	}
	return nil
}

// Prove builds the proof of block under head from the nodes that find knows.
func Prove(block uint64, head Head, find func(index uint64) (Node, bool)) (Proof, bool) {
	if block >= head.Length {
		return Proof{}, false
	}
	roots := Roots(head.Length)
	indexes := make([]uint64, 0, 64)
	top := 2 * block
	for ; !slices.Contains(roots, top); top = parent(top) {
		indexes = append(indexes, sibling(top))
	}
	indexes = append(indexes, slices.DeleteFunc(roots, func(root uint64) bool { return root == top })...)
	nodes := make([]Node, len(indexes))
	for i, index := range indexes {
		var found bool
		if nodes[i], found = find(index); !found {
			return Proof{}, false
		}
	}
	return Proof{Nodes: nodes, Signature: head.Signature[:]}, true
}
