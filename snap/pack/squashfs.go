package pack

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
)

const (
	superblockSize = 96
	blockLog       = 17
	blockSize      = 1 << blockLog
	blockStored    = 1 << 24
	metadataSize   = 8192
	metadataStored = 0x8000
	maxRunEntries  = 256
	padding        = 4096
	// Some systems cannot set up a loop device for a smaller file.
	minImageSize = 16384

	compressionGzip uint16 = 1
	// Tables are stored as they are, and there are no fragments or extended attributes.
	imageFlags uint16 = 0x0001 | 0x0010 | 0x0200 | 0x0800

	typeDir      uint16 = 1
	typeFile     uint16 = 2
	typeSymlink  uint16 = 3
	typeLongDir  uint16 = 8
	typeLongFile uint16 = 9

	none32 uint32 = math.MaxUint32
	none64 uint64 = math.MaxUint64
)

// A table is metadata, before it is cut into blocks.
type table []byte

// position is a block's distance from the start of its table, and an offset in it.
type position struct {
	block  uint32
	offset uint16
}

func (t *table) put(values ...any) {
	for _, value := range values {
		var err error
		if *t, err = binary.Append(*t, binary.LittleEndian, value); err != nil {
			panic("internal error: " + err.Error())
		}
	}
}

func (t *table) end() position {
	return position{uint32(len(*t) / metadataSize * (2 + metadataSize)), uint16(len(*t) % metadataSize)}
}

func (t *table) putBlocks(content table) {
	for block := range slices.Chunk([]byte(content), metadataSize) {
		t.put(uint16(len(block))|metadataStored, block)
	}
}

type writer struct {
	file         *os.File
	offset       uint64
	inodes, dirs table
	block        []byte
	compressor   *zlib.Writer
	compressed   bytes.Buffer
}

func writeImage(file *os.File, root *node, count uint32) error {
	w := &writer{file: file, offset: superblockSize, block: make([]byte, blockSize), compressor: zlib.NewWriter(nil)}
	if err := w.writeDir(root, count+1); err != nil {
		return err
	}

	var tail, header table
	here := func() uint64 { return w.offset + uint64(len(tail)) }
	inodeTable := here()
	tail.putBlocks(w.inodes)
	dirTable := here()
	tail.putBlocks(w.dirs)
	ids := here()
	tail.putBlocks(table{0, 0, 0, 0}) // the one owner, root
	idTable := here()
	tail.put(ids)
	used := here()

	header.put([]byte("hsqs"), count, uint32(0), uint32(blockSize), uint32(0),
		compressionGzip, uint16(blockLog), imageFlags, uint16(1), uint16(4), uint16(0),
		uint64(root.inode.block)<<16|uint64(root.inode.offset), used,
		idTable, none64, inodeTable, dirTable, ids, none64)
	if _, err := file.WriteAt(header, 0); err != nil {
		return err
	}
	if err := w.append(tail); err != nil {
		return err
	}
	return file.Truncate(int64(max(minImageSize, (used+padding-1)/padding*padding)))
}

func (w *writer) append(data []byte) error {
	_, err := w.file.WriteAt(data, int64(w.offset))
	w.offset += uint64(len(data))
	return err
}

func (w *writer) beginInode(n *node, kind, permissions uint16) {
	n.inode = w.inodes.end()
	w.inodes.put(kind, permissions, uint16(0), uint16(0), uint32(0), n.number)
}

func (w *writer) writeDir(dir *node, parent uint32) error {
	links := uint32(2)
	for _, child := range dir.children {
		var err error
		switch child.kind() {
		case typeDir:
			links++
			err = w.writeDir(child, dir.number)
		case typeSymlink:
			err = w.writeSymlink(child)
		default:
			err = w.writeFile(child)
		}
		if err != nil {
			return err
		}
	}
	listing, before := w.dirs.end(), len(w.dirs)
	w.writeListing(dir.children)
	// The size counts three bytes for "." and "..", which are not stored.
	size := uint32(len(w.dirs)-before) + 3
	w.beginInode(dir, typeLongDir, 0o755)
	w.inodes.put(links, size, listing.block, parent, uint16(0), listing.offset, none32)
	return nil
}

// writeListing groups entries into runs, whose inodes share a block and have close numbers.
func (w *writer) writeListing(entries []*node) {
	for len(entries) > 0 {
		first, length := entries[0], 1
		for length < min(len(entries), maxRunEntries) &&
			entries[length].inode.block == first.inode.block && entries[length].number-first.number <= math.MaxInt16 {
			length++
		}
		w.dirs.put(uint32(length-1), first.inode.block, first.number)
		for _, entry := range entries[:length] {
			name := []byte(filepath.Base(entry.path))
			w.dirs.put(entry.inode.offset, uint16(entry.number-first.number), entry.kind(), uint16(len(name)-1), name)
		}
		entries = entries[length:]
	}
}

func (n *node) kind() uint16 {
	switch n.mode.Type() {
	case fs.ModeDir:
		return typeDir
	case fs.ModeSymlink:
		return typeSymlink
	default:
		return typeFile
	}
}

func (w *writer) writeSymlink(link *node) error {
	target, err := os.Readlink(link.path)
	w.beginInode(link, typeSymlink, 0o777)
	w.inodes.put(uint32(1), uint32(len(target)), []byte(target))
	return err
}

func (w *writer) writeFile(n *node) error {
	file, err := os.Open(n.path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	start, size, blocks := w.offset, uint64(0), []uint32{}
	for {
		length, err := io.ReadFull(file, w.block)
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil && !errors.Is(err, io.ErrUnexpectedEOF) {
			return err
		}
		word, err := w.writeBlock(w.block[:length])
		if err != nil {
			return err
		}
		size, blocks = size+uint64(length), append(blocks, word)
	}
	permissions := uint16(0o644)
	if n.mode&0o111 != 0 {
		permissions = 0o755
	}
	w.beginInode(n, typeLongFile, permissions)
	w.inodes.put(start, size, uint64(0), uint32(1), none32, uint32(0), none32, blocks)
	return nil
}

// writeBlock gives the block's size on disk, marked if compression did not pay.
func (w *writer) writeBlock(data []byte) (uint32, error) {
	w.compressed.Reset()
	w.compressor.Reset(&w.compressed)
	_, err := w.compressor.Write(data)
	if err := errors.Join(err, w.compressor.Close()); err != nil {
		return 0, err
	}
	if w.compressed.Len() >= len(data) {
		return uint32(len(data)) | blockStored, w.append(data)
	}
	return uint32(w.compressed.Len()), w.append(w.compressed.Bytes())
}
