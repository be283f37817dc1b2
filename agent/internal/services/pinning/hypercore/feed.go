// Package hypercore stores a partial copy of one hypercore feed. Only blocks that the author signed get in,
// and each is checked again on its way out. It touches only the feed's folder.
package hypercore

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
	"webdm/snapops/atomicfile"
)

var (
	// ErrNotHeld reports a block that is not on disk.
	ErrNotHeld = errors.New("block is not held")
	// ErrDamaged reports a block that was held until this read found it damaged.
	ErrDamaged = fmt.Errorf("%w: it was damaged on disk", ErrNotHeld)
	// ErrForked reports a signed block that contradicts one signed earlier.
	ErrForked = fmt.Errorf("%w: the author signed two different histories", merkle.ErrBadProof)
)

// writeEvery is how many bytes gather before the disk gets them, so that it works while more arrive.
const writeEvery = 4 << 20

// Feed is a feed's folder. It is safe for concurrent use.
type Feed struct {
	dir      string
	verifier merkle.Verifier
	onDamage func()
	// data has each block at its offset in the feed, with holes for the rest.
	data     *os.File
	gathered atomic.Int64

	committing sync.Mutex

	mu     sync.Mutex
	tree   treeFile
	held   spans.Set
	head   merkle.Head
	newest uint64
	dirty  bool
}

// Open opens or creates the feed in dir. onDamage is called, with no lock
// held, after a damaged block has been found and given up.
func Open(dir string, key merkle.Key, onDamage func()) (*Feed, error) {
	if err := atomicfile.PrepareDir(dir, 0o700); err != nil {
		return nil, err
	}
	saved, err := loadState(dir)
	if err != nil {
		return nil, err
	}
	data, err := openFile(filepath.Join(dir, dataName))
	if err != nil {
		return nil, err
	}
	tree, err := openFile(filepath.Join(dir, treeName))
	if err != nil {
		return nil, errors.Join(err, data.Close())
	}
	feed := &Feed{dir: dir, onDamage: onDamage, data: data, tree: treeFile{File: tree}, held: saved.Held, newest: saved.Newest}
	feed.verifier.Key = key
	if len(saved.Held) > 0 {
		feed.head, _ = feed.tree.head(saved.Newest)
	}
	return feed, nil
}

// openFile settles for reading on a read-only disk, where what is held can still be served.
func openFile(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if errors.Is(err, syscall.EROFS) {
		return os.Open(path)
	}
	return file, err
}

// Close commits and closes the feed.
func (f *Feed) Close() error {
	return errors.Join(f.Commit(), f.data.Close(), f.tree.Close())
}

// Key returns the feed's public key.
func (f *Feed) Key() merkle.Key { return f.verifier.Key }

// Length returns the longest length that the author is known to have signed.
func (f *Feed) Length() uint64 {
	f.mu.Lock()
	defer f.mu.Unlock()
	return max(f.head.Length, f.held.End())
}

// Held returns the blocks on disk.
func (f *Feed) Held() spans.Set {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Clone(f.held)
}

// Holds reports whether all the given blocks are on disk.
func (f *Feed) Holds(blocks spans.Span) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.held.Covers(blocks)
}

// Size returns the bytes of the given blocks, which are held.
func (f *Feed) Size(blocks spans.Set) (bytes int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, span := range blocks {
		start, startKnown := f.tree.offset(span.Start)
		if end, endKnown := f.tree.offset(span.End); startKnown && endKnown {
			bytes += int64(end - start)
		}
	}
	return bytes
}

// DiskUsage returns the bytes that the file system has allocated to the feed
// in dir. Unlike any size in the feed, its author cannot understate it.
func DiskUsage(dir string) (bytes int64) {
	for _, name := range []string{dataName, treeName} {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil {
			bytes += info.Sys().(*syscall.Stat_t).Blocks * 512
		}
	}
	return bytes
}

// Put verifies and stores a block. An error that is not merkle.ErrBadProof is
// the disk's fault. The block is durable after the next Commit.
func (f *Feed) Put(block uint64, value []byte, proof merkle.Proof) error {
	verified, err := f.verifier.Verify(block, value, proof)
	if err != nil {
		return err
	}
	if f.gathered.Add(int64(len(value))) >= writeEvery {
		f.gathered.Store(0)
		startWriting(f.data)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if err := f.storeNodes(verified.Nodes); err != nil {
		return err
	}
	if _, err := f.data.WriteAt(value, int64(verified.Offset)); err != nil {
		return err
	}
	// A held block's slot may hold the newest head, which an older one must not replace.
	if old, found := f.tree.head(block); !found || old.Length < verified.Head.Length || !f.canProve(block, old) {
		if err := f.tree.putHead(block, verified.Head); err != nil {
			return err
		}
	}
	if verified.Head.Length > f.head.Length {
		f.head, f.newest = verified.Head, block
	}
	f.held.Add(spans.One(block))
	f.dirty = true
	return nil
}

func (f *Feed) canProve(block uint64, head merkle.Head) bool {
	_, ok := merkle.Prove(block, head, f.tree.node)
	return ok
}

func (f *Feed) storeNodes(nodes []merkle.Node) error {
	var fresh []merkle.Node
	for _, node := range nodes {
		known, found := f.tree.node(node.Index)
		if !found {
			fresh = append(fresh, node)
		} else if known != node {
			return ErrForked
		}
	}
	for _, node := range fresh {
		if err := f.tree.putNode(node); err != nil {
			return err
		}
	}
	return nil
}

// Retain gives up every block outside keep and frees its disk. The tree stays,
// since the proofs of other blocks need it.
func (f *Feed) Retain(keep spans.Set) error {
	f.mu.Lock()
	defer f.mu.Unlock()
	dropped := f.held.Minus(keep)
	if len(dropped) == 0 {
		return nil
	}
	f.held, f.dirty = f.held.Minus(dropped), true
	// Whole gaps are freed, because small blocks share the pages of the disk.
	for _, gap := range (spans.Set{{End: merkle.MaxBlocks}}).Minus(f.held) {
		if next, found := dropped.Next(gap.Start); found && next < gap.End {
			if err := f.free(gap); err != nil {
				return err
			}
		}
	}
	return nil
}

func (f *Feed) free(gap spans.Span) error {
	start, known := f.tree.offset(gap.Start)
	if !known {
		return nil
	}
	if gap.End == merkle.MaxBlocks {
		return f.data.Truncate(int64(start))
	}
	end, known := f.tree.offset(gap.End)
	if !known || end <= start {
		return nil
	}
	return punchHole(f.data, int64(start), int64(end-start))
}
