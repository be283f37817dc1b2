package snapfile

import (
	"encoding/binary"
	"slices"
)

const (
	blockStored        = 1 << 24
	noFragment         = 0xffffffff
	fragmentEntryBytes = 16
)

// A fragment is a block that holds the tails of several files.
type cachedFragment struct {
	index uint32
	data  []byte
}

// An extent is one block of a file.
type extent struct {
	// offset and length are its place in the file.
	offset, length uint64
	// position is its place in the image, and word has its size there and whether it is compressed.
	position uint64
	word     uint32
	// tail is its content if that came from a fragment. It is valid until the next extent.
	tail []byte
}

// eachExtent passes visit a file's blocks in order, leaving out holes.
func (im *Image) eachExtent(file *inode, visit func(extent) error) error {
	blockSize := uint64(im.super.BlockSize)
	sizes, position := file.blockSizes, file.start
	for offset := uint64(0); offset < file.size; offset += blockSize {
		length := min(blockSize, file.size-offset)
		if length < blockSize && file.fragment != noFragment {
			fragment, err := im.fragmentAt(file.fragment)
			if err != nil {
				return err
			}
			if uint64(file.offset)+length > uint64(len(fragment)) {
				return invalid("the end of a file in it is missing")
			}
			return visit(extent{offset: offset, length: length, tail: fragment[file.offset:][:length]})
		}
		word := sizes.uint32()
		if sizes.err != nil {
			return sizes.err
		}
		if word == 0 {
			continue
		}
		if err := visit(extent{offset: offset, length: length, position: position, word: word}); err != nil {
			return err
		}
		position += uint64(word &^ blockStored)
	}
	return nil
}

// eachBlock passes emit a file's content with its offset, leaving out holes.
// The bytes are valid until emit returns.
func (im *Image) eachBlock(file *inode, emit func(data []byte, offset uint64) error) error {
	return im.eachExtent(file, func(block extent) error {
		data, err := im.blocks.content(im, block)
		if err != nil {
			return err
		}
		return emit(data, block.offset)
	})
}

// A blockReader has the buffers of one goroutine. What it gives is valid until its next call.
type blockReader struct {
	packed, expanded []byte
}

func (r *blockReader) content(im *Image, block extent) ([]byte, error) {
	if block.tail != nil {
		return block.tail, nil
	}
	data, err := r.read(im, block.position, block.word, int(block.length))
	if err == nil && uint64(len(data)) != block.length {
		err = invalid("a block in it has the wrong length")
	}
	return data, err
}

// read expands a block to at most limit bytes.
func (r *blockReader) read(im *Image, position uint64, word uint32, limit int) ([]byte, error) {
	size := word &^ blockStored
	if size > im.super.BlockSize {
		return nil, invalid("a block in it has the wrong length")
	}
	r.packed = slices.Grow(r.packed[:0], int(size))[:size]
	if err := im.readAt(r.packed, position); err != nil {
		return nil, err
	}
	if word&blockStored != 0 {
		return r.packed, nil
	}
	r.expanded = slices.Grow(r.expanded[:0], limit+spareBytes)[:limit]
	n, err := im.decompress(r.packed, r.expanded)
	if err != nil {
		return nil, invalid("its data at byte %d is damaged (%v)", position, err)
	}
	return r.expanded[:n], nil
}

func (im *Image) fragmentAt(index uint32) ([]byte, error) {
	const perBlock = metadataSize / fragmentEntryBytes
	if im.fragment.data != nil && im.fragment.index == index {
		return im.fragment.data, nil
	}
	if index >= im.super.Fragments {
		return nil, invalid("the end of a file in it is missing")
	}
	var pointer [8]byte
	if err := im.readAt(pointer[:], im.super.FragTable+uint64(index/perBlock)*8); err != nil {
		return nil, err
	}
	c := im.cursorAt(binary.LittleEndian.Uint64(pointer[:]), uint16(index%perBlock*fragmentEntryBytes))
	position, word := c.uint64(), c.uint32()
	if c.err != nil {
		return nil, c.err
	}
	data, err := im.blocks.read(im, position, word, int(im.super.BlockSize))
	if err != nil {
		return nil, err
	}
	im.fragment = cachedFragment{index: index, data: append(im.fragment.data[:0], data...)}
	return im.fragment.data, nil
}
