// Package merkle is the signed Merkle tree of a hypercore 7 feed: how its nodes are numbered and hashed, and
// how a block is proved and verified. It does no I/O.
package merkle

import (
	"encoding/binary"
	"encoding/hex"
	"hash"
	"math/bits"

	"golang.org/x/crypto/blake2b"
)

// The first byte of what is hashed keeps the three kinds of hash apart.
const (
	leafPrefix byte = iota
	parentPrefix
	rootPrefix
)

// Key is the Ed25519 public key that names a feed. Whoever knows it can read
// the feed, so it prints as a fingerprint; Hex gives the key itself.
type Key [32]byte

// Hash is a BLAKE2b-256 digest.
type Hash [32]byte

// Discovery returns the name under which peers ask for the feed without
// revealing its key.
func (k Key) Discovery() Hash {
	keyed, _ := blake2b.New256(k[:]) // fails only for keys over 64 bytes
	keyed.Write([]byte("hypercore"))
	return Hash(keyed.Sum(nil))
}

// Hex returns the secret key in lower-case hexadecimal.
func (k Key) Hex() string { return hex.EncodeToString(k[:]) }

// String returns the start of the discovery key, which is safe to log.
func (k Key) String() string {
	discovery := k.Discovery()
	return hex.EncodeToString(discovery[:6])
}

// Node is a node of the tree. Block b is node 2b, and each parent lies midway
// between its children. Size counts the bytes of the blocks beneath the node.
type Node struct {
	Index uint64
	Size  uint64
	Hash  Hash
}

// Depth returns the height of a node above the leaves.
func Depth(index uint64) int { return bits.TrailingZeros64(^index) }

// Children returns the two nodes beneath a parent.
func Children(index uint64) (left, right uint64) {
	step := uint64(1) << (Depth(index) - 1)
	return index - step, index + step
}

func sibling(index uint64) uint64 { return index ^ (2 << Depth(index)) }

func parent(index uint64) uint64 { return (index + sibling(index)) / 2 }

// blocksThrough counts the blocks beneath a node and to its left.
func blocksThrough(index uint64) uint64 { return (index+1<<Depth(index)-1)/2 + 1 }

// Roots returns, from left to right, the nodes that cover a feed of length blocks.
func Roots(length uint64) []uint64 {
	roots := make([]uint64, 0, bits.OnesCount64(length))
	for start := uint64(0); start < length; {
		width := uint64(1) << (bits.Len64(length-start) - 1)
		roots = append(roots, 2*start+width-1)
		start += width
	}
	return roots
}

// NewLeafHasher returns a hasher that yields a leaf's hash once the block's
// size bytes are written to it.
func NewLeafHasher(size uint64) hash.Hash {
	hasher, _ := blake2b.New256(nil) // cannot fail without a key
	hasher.Write(binary.BigEndian.AppendUint64([]byte{leafPrefix}, size))
	return hasher
}

// Leaf returns the node of a block.
func Leaf(block uint64, value []byte) Node {
	leaf := Node{Index: 2 * block, Size: uint64(len(value))}
	hasher := NewLeafHasher(leaf.Size)
	hasher.Write(value)
	leaf.Hash = Hash(hasher.Sum(nil))
	return leaf
}

// Parent returns the node above two siblings, given in either order.
func Parent(a, b Node) Node {
	if a.Index > b.Index {
		a, b = b, a
	}
	text := [1 + 8 + 2*len(Hash{})]byte{parentPrefix}
	binary.BigEndian.PutUint64(text[1:], a.Size+b.Size)
	copy(text[9:], a.Hash[:])
	copy(text[9+len(a.Hash):], b.Hash[:])
	return Node{Index: parent(a.Index), Size: a.Size + b.Size, Hash: blake2b.Sum256(text[:])}
}

// RootHash returns what the author signs.
func RootHash(roots []Node) Hash {
	text := append(make([]byte, 0, 1024), rootPrefix)
	for _, root := range roots {
		text = append(text, root.Hash[:]...)
		text = binary.BigEndian.AppendUint64(text, root.Index)
		text = binary.BigEndian.AppendUint64(text, root.Size)
	}
	return blake2b.Sum256(text)
}
