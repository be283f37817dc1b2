package snapfile

import (
	"io/fs"
	"iter"
	"strings"
	"time"
)

// The inode types of squashfs. Those not named are devices, pipes and sockets.
const (
	typeDir         = 1
	typeFile        = 2
	typeSymlink     = 3
	typeLongDir     = 8
	typeLongFile    = 9
	typeLongSymlink = 10
	typeLast        = 14
)

const (
	maxEntries    = 1_000_000
	maxNameBytes  = 255
	maxPathBytes  = 4095
	maxRunEntries = 256
)

type inode struct {
	// ref is the inode's place in its table, which hard links share.
	ref      uint64
	mode     fs.FileMode
	modified time.Time
	links    uint32
	size     uint64
	// start and offset locate a folder's listing; for a file they locate its
	// first block, and its tail within the fragment.
	start    uint64
	offset   uint32
	fragment uint32
	// blockSizes stands at the list of a file's blocks.
	blockSizes cursor
	target     string
}

func (im *Image) inodeAt(ref uint64) (*inode, error) {
	c := im.cursorAt(im.super.InodeTable+ref>>16, uint16(ref))
	kind := c.uint16()
	node := &inode{ref: ref, mode: fs.FileMode(c.uint16()).Perm(), links: 1}
	c.skip(4) // owner and group
	node.modified = time.Unix(int64(c.uint32()), 0)
	c.skip(4) // inode number
	switch kind {
	case typeDir:
		node.mode |= fs.ModeDir
		node.start, node.links = uint64(c.uint32()), c.uint32()
		node.size, node.offset = uint64(c.uint16()), uint32(c.uint16())
	case typeLongDir:
		node.mode |= fs.ModeDir
		node.links, node.size, node.start = c.uint32(), uint64(c.uint32()), uint64(c.uint32())
		c.skip(6) // parent and index count
		node.offset = uint32(c.uint16())
	case typeFile:
		node.start, node.fragment = uint64(c.uint32()), c.uint32()
		node.offset, node.size = c.uint32(), uint64(c.uint32())
	case typeLongFile:
		node.start, node.size = c.uint64(), c.uint64()
		c.skip(8) // bytes saved by holes
		node.links, node.fragment, node.offset = c.uint32(), c.uint32(), c.uint32()
		c.skip(4) // extended attributes
	case typeSymlink, typeLongSymlink:
		node.mode |= fs.ModeSymlink
		c.skip(4) // link count
		length := c.uint32()
		node.target = string(c.bytes(int(min(length, maxPathBytes))))
		if c.err == nil && (length == 0 || length > maxPathBytes || strings.Contains(node.target, "\x00")) {
			return nil, invalid("a symbolic link in it is damaged")
		}
	default:
		node.mode |= fs.ModeIrregular
		if c.err == nil && (kind == 0 || kind > typeLast) {
			return nil, invalid("it has an entry of unknown type %d", kind)
		}
	}
	node.blockSizes = *c
	return node, c.err
}

type dirEntry struct {
	name string
	ref  uint64
}

// entries yields a folder's entries. Each name is one safe path element, and
// none comes twice. An error is the last thing yielded.
func (im *Image) entries(dir *inode) iter.Seq2[dirEntry, error] {
	// The stored size counts three bytes for "." and "..", which are not stored.
	const impliedBytes, runHeaderBytes, entryHeaderBytes = 3, 12, 8
	return func(yield func(dirEntry, error) bool) {
		left := int64(dir.size) - impliedBytes
		if left <= 0 {
			return
		}
		c := im.cursorAt(im.super.DirTable+dir.start, uint16(dir.offset))
		var previous string
		var inRun, block uint32
		for count := 1; left > 0; count++ {
			if inRun == 0 {
				inRun, block = c.uint32()+1, c.uint32()
				c.skip(4) // first inode number
				left -= runHeaderBytes
			}
			inRun--
			entry := dirEntry{ref: uint64(block)<<16 | uint64(c.uint16())}
			c.skip(4) // inode number and type
			entry.name = string(c.bytes(min(int(c.uint16()), maxNameBytes) + 1))
			left -= int64(entryHeaderBytes + len(entry.name))

			err := c.err
			switch {
			case err != nil:
			case !safeName(entry.name):
				err = invalid("it has an entry with the forbidden name %.60q", entry.name)
			case entry.name <= previous || inRun >= maxRunEntries || left < 0:
				err = invalid("a folder's listing is damaged at %.60q", entry.name)
			case count > maxEntries:
				err = invalid("it has more than %d entries", maxEntries)
			}
			if !yield(entry, err) || err != nil {
				return
			}
			previous = entry.name
		}
	}
}

func safeName(name string) bool {
	return name != "." && name != ".." && len(name) <= maxNameBytes && !strings.ContainsAny(name, "/\x00")
}
