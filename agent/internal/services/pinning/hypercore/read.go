package hypercore

import (
	"errors"
	"io"
	"os"
	"sync"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
)

var copyBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

// Block is a held block, located but not yet read. Where one of its methods
// finds damage, the feed gives the block up and the error is ErrDamaged.
type Block struct {
	Leaf merkle.Node
	// Offset counts the bytes of the feed before the block.
	Offset uint64
	feed   *Feed
}

// Block locates a block.
func (f *Feed) Block(index uint64) (Block, error) {
	f.mu.Lock()
	if !f.held.Has(index) {
		f.mu.Unlock()
		return Block{}, ErrNotHeld
	}
	leaf, leafFound := f.tree.node(2 * index)
	offset, offsetKnown := f.tree.offset(index)
	f.mu.Unlock()
	if !leafFound || !offsetKnown {
		return Block{}, f.giveUp(index)
	}
	return Block{Leaf: leaf, Offset: offset, feed: f}, nil
}

// BlockAt returns the number of the block that holds a byte of the feed.
func (f *Feed) BlockAt(offset uint64) (index uint64, known bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.tree.blockAt(offset, f.head.Length)
}

// Check reads a block and its proof from disk, to find damage. It returns the block's size.
func (f *Feed) Check(index uint64) (uint64, error) {
	f.mu.Lock()
	if f.tree.cache != nil {
		clear(f.tree.cache[:])
	}
	f.mu.Unlock()
	block, err := f.Block(index)
	if err == nil {
		_, err = block.Proof()
	}
	if err == nil {
		_, err = block.Open()
	}
	return block.Leaf.Size, err
}

func (f *Feed) giveUp(index uint64) error {
	f.mu.Lock()
	// A block that Retain freed during the read is not damaged.
	damaged := f.held.Has(index)
	f.held.Remove(spans.One(index))
	f.dirty = f.dirty || damaged
	f.mu.Unlock()
	if !damaged {
		return ErrNotHeld
	}
	f.onDamage()
	return ErrDamaged
}

func (b Block) index() uint64 { return b.Leaf.Index / 2 }

// Read fills the start of buffer with the block, and checks it.
func (b Block) Read(buffer []byte) ([]byte, error) {
	value := buffer[:b.Leaf.Size]
	_, err := b.feed.data.ReadAt(value, int64(b.Offset))
	if err := b.judge(merkle.Leaf(b.index(), value).Hash, err); err != nil {
		return nil, err
	}
	return value, nil
}

// Open checks the block and returns a reader of it, without holding it in memory.
func (b Block) Open() (*io.SectionReader, error) {
	buffer := copyBuffers.Get().(*[64 << 10]byte)
	defer copyBuffers.Put(buffer)
	section := io.NewSectionReader(b.feed.data, int64(b.Offset), int64(b.Leaf.Size))
	hasher := merkle.NewLeafHasher(b.Leaf.Size)
	_, err := io.CopyBuffer(hasher, section, buffer[:])
	if err := b.judge(merkle.Hash(hasher.Sum(nil)), err); err != nil {
		return nil, err
	}
	return io.NewSectionReader(section.Outer()), nil
}

func (b Block) judge(hash merkle.Hash, readErr error) error {
	if errors.Is(readErr, os.ErrClosed) {
		return readErr
	}
	if readErr != nil || hash != b.Leaf.Hash {
		return b.feed.giveUp(b.index())
	}
	return nil
}

// Proof ties the block to the newest signature. A partial copy may lack the
// nodes for that, and then uses the signature that the block arrived with.
func (b Block) Proof() (merkle.Proof, error) {
	f := b.feed
	f.mu.Lock()
	proof, proved := merkle.Prove(b.index(), f.head, f.tree.node)
	if !proved {
		arrivedWith, _ := f.tree.head(b.index())
		proof, proved = merkle.Prove(b.index(), arrivedWith, f.tree.node)
	}
	f.mu.Unlock()
	if !proved {
		return proof, f.giveUp(b.index())
	}
	return proof, nil
}
