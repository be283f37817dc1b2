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

// eachBlock passes emit a file's content with its offset, leaving out holes.
// The bytes are valid until emit returns.
func (im *Image) eachBlock(file *inode, emit func(data []byte, offset uint64) error) error {
	blockSize := uint64(im.super.BlockSize)
	sizes, position := file.blockSizes, file.start
	for offset := uint64(0); offset < file.size; offset += blockSize {
		want := min(blockSize, file.size-offset)
		if want < blockSize && file.fragment != noFragment {
			fragment, err := im.fragmentAt(file.fragment)
			if err != nil {
				return err
			}
			if uint64(file.offset)+want > uint64(len(fragment)) {
				return invalid("the end of a file in it is missing")
			}
			return emit(fragment[file.offset:][:want], offset)
		}
		word := sizes.uint32()
		if sizes.err != nil {
			return sizes.err
		}
		if word == 0 {
			continue
		}
		data, err := im.dataAt(position, word)
		if err != nil {
			return err
		}
		if uint64(len(data)) != want {
			return invalid("a block in it has the wrong length")
		}
		if err := emit(data, offset); err != nil {
			return err
		}
		position += uint64(word &^ blockStored)
	}
	return nil
}

// dataAt reads the block whose size and storage are given by word. The result
// is valid until the next call.
func (im *Image) dataAt(position uint64, word uint32) ([]byte, error) {
	size := word &^ blockStored
	if size > im.super.BlockSize {
		return nil, invalid("a block in it has the wrong length")
	}
	im.packed = slices.Grow(im.packed[:0], int(size))
	packed := im.packed[:size]
	if err := im.readAt(packed, position); err != nil {
		return nil, err
	}
	if word&blockStored != 0 {
		return packed, nil
	}
	if im.block == nil {
		im.block = make([]byte, im.super.BlockSize)
	}
	n, err := im.decompress(packed, im.block)
	if err != nil {
		return nil, invalid("its data at byte %d is damaged (%v)", position, err)
	}
	return im.block[:n], nil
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
	data, err := im.dataAt(position, word)
	if err != nil {
		return nil, err
	}
	im.fragment = cachedFragment{index: index, data: append(im.fragment.data[:0], data...)}
	return im.fragment.data, nil
}
