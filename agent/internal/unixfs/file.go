package unixfs

import (
	"crypto/sha256"
	"hash"
)

const chunkSize, maxLinks = 256 << 10, 174

// File takes a file's bytes and keeps only one unfinished node for each level of its tree.
type File struct {
	chunk  hash.Hash
	filled int
	size   int64
	levels []level
}

// level is the blocks that wait for a parent, and the bytes of content under each.
type level struct {
	links []Link
	sizes []int64
}

// NewFile starts an empty file.
func NewFile() *File { return &File{chunk: sha256.New()} }

// Write never fails.
func (f *File) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if f.filled == chunkSize {
			f.endChunk()
		}
		n := min(len(rest), chunkSize-f.filled)
		f.chunk.Write(rest[:n])
		f.filled, rest = f.filled+n, rest[n:]
	}
	f.size += int64(len(p))
	return len(p), nil
}

// Size is how many bytes were written.
func (f *File) Size() int64 { return f.size }

// Finish links to the root block. Call it once, after the last Write.
func (f *File) Finish() Link {
	f.endChunk()
	for depth := 0; ; depth++ {
		if links := f.levels[depth].links; depth == len(f.levels)-1 && len(links) == 1 {
			return links[0]
		}
		f.endLevel(depth)
	}
}

func (f *File) endChunk() {
	f.add(0, Link{CID: newCID(codecRaw, f.chunk.Sum(nil)), TreeSize: int64(f.filled)}, int64(f.filled))
	f.chunk.Reset()
	f.filled = 0
}

func (f *File) add(depth int, link Link, size int64) {
	if depth == len(f.levels) {
		f.levels = append(f.levels, level{})
	}
	if len(f.levels[depth].links) == maxLinks {
		f.endLevel(depth)
	}
	waiting := &f.levels[depth]
	waiting.links, waiting.sizes = append(waiting.links, link), append(waiting.sizes, size)
}

func (f *File) endLevel(depth int) {
	children := f.levels[depth]
	var total int64
	for _, size := range children.sizes {
		total += size
	}
	data := appendNumber(appendNumber(nil, 1, typeFile), 3, total)
	for _, size := range children.sizes {
		data = appendNumber(data, 4, size)
	}
	f.levels[depth] = level{children.links[:0], children.sizes[:0]}
	f.add(depth+1, node(children.links, data), total)
}
