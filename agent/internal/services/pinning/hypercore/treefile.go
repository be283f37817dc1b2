package hypercore

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"os"

	"webdm/agent/internal/services/pinning/merkle"
)

// The tree file has one slot for each block: its leaf, the parent to its right,
// and the signed head that the block arrived with. Each record ends in a
// checksum, so that a damaged one looks like one that was never written.
const (
	checksumSize   = 4
	nodeRecordSize = 8 + 32 + checksumSize
	headRecordSize = 8 + 64 + checksumSize

	// SlotSize is what a block costs on disk beside its own bytes.
	SlotSize = 2*nodeRecordSize + headRecordSize
)

// Neighbouring blocks share most of their proofs, so a few nodes per depth
// spare nearly every read.
const (
	cachedDepths   = 27
	cachedPerDepth = 4
)

type cachedNode struct {
	node  merkle.Node
	valid bool
}

type treeFile struct {
	*os.File
	cache *[cachedDepths][cachedPerDepth]cachedNode
}

func (t *treeFile) cached(index uint64) *cachedNode {
	if t.cache == nil {
		t.cache = new([cachedDepths][cachedPerDepth]cachedNode)
	}
	depth := merkle.Depth(index)
	return &t.cache[depth%cachedDepths][index>>(depth+1)%cachedPerDepth]
}

func nodeOffset(index uint64) int64 { return int64(index/2*SlotSize + index%2*nodeRecordSize) }

func headOffset(block uint64) int64 { return int64(block*SlotSize + 2*nodeRecordSize) }

func (t *treeFile) node(index uint64) (merkle.Node, bool) {
	cached := t.cached(index)
	if cached.valid && cached.node.Index == index {
		return cached.node, true
	}
	var record [nodeRecordSize]byte
	if !t.read(record[:], nodeOffset(index)) {
		return merkle.Node{}, false
	}
	*cached = cachedNode{merkle.Node{Index: index, Size: binary.BigEndian.Uint64(record[:]), Hash: merkle.Hash(record[8:])}, true}
	return cached.node, true
}

func (t *treeFile) putNode(node merkle.Node) error {
	if err := t.write(node.Size, node.Hash[:], nodeOffset(node.Index)); err != nil {
		return err
	}
	*t.cached(node.Index) = cachedNode{node, true}
	return nil
}

func (t *treeFile) head(block uint64) (merkle.Head, bool) {
	var record [headRecordSize]byte
	if !t.read(record[:], headOffset(block)) {
		return merkle.Head{}, false
	}
	return merkle.Head{Length: binary.BigEndian.Uint64(record[:]), Signature: [64]byte(record[8:])}, true
}

func (t *treeFile) putHead(block uint64, head merkle.Head) error {
	return t.write(head.Length, head.Signature[:], headOffset(block))
}

func (t *treeFile) read(record []byte, offset int64) bool {
	if n, err := t.ReadAt(record, offset); n < len(record) || (err != nil && !errors.Is(err, io.EOF)) {
		return false
	}
	end := len(record) - checksumSize
	return binary.BigEndian.Uint32(record[end:]) == checksum(record[:end], offset)
}

func (t *treeFile) write(number uint64, text []byte, offset int64) error {
	record := append(binary.BigEndian.AppendUint64(make([]byte, 0, headRecordSize), number), text...)
	_, err := t.WriteAt(binary.BigEndian.AppendUint32(record, checksum(record, offset)), offset)
	return err
}

// checksum covers the offset too, so that a record is valid only in its place.
func checksum(text []byte, offset int64) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(binary.BigEndian.AppendUint64(nil, uint64(offset))), crc32.IEEETable, text)
}

// offset counts the bytes of the feed before block.
func (t *treeFile) offset(block uint64) (offset uint64, known bool) {
	for _, index := range merkle.Roots(block) {
		root, found := t.node(index)
		if !found {
			return 0, false
		}
		offset += root.Size
	}
	return offset, true
}

// blockAt finds the block that holds a byte of a feed of length blocks.
func (t *treeFile) blockAt(offset, length uint64) (block uint64, known bool) {
	for _, index := range merkle.Roots(length) {
		root, found := t.node(index)
		if !found {
			return 0, false
		}
		if offset < root.Size {
			return t.descend(index, offset)
		}
		offset -= root.Size
	}
	return 0, false
}

func (t *treeFile) descend(index, offset uint64) (block uint64, known bool) {
	for merkle.Depth(index) > 0 {
		leftIndex, rightIndex := merkle.Children(index)
		left, found := t.node(leftIndex)
		if !found {
			return 0, false
		}
		if index = leftIndex; offset >= left.Size {
			index, offset = rightIndex, offset-left.Size
		}
	}
	return index / 2, true
}
