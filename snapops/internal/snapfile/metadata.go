package snapfile

import "encoding/binary"

const (
	metadataSize    = 8192
	metadataStored  = 0x8000
	maxCachedBlocks = 64
)

type metadataBlock struct {
	data []byte
	next uint64
}

func (im *Image) metadataAt(position uint64) (metadataBlock, error) {
	if block, ok := im.metadata[position]; ok {
		return block, nil
	}
	var header [2]byte
	if err := im.readAt(header[:], position); err != nil {
		return metadataBlock{}, err
	}
	word := binary.LittleEndian.Uint16(header[:])
	size := uint64(word &^ metadataStored)
	if size == 0 || size > metadataSize {
		return metadataBlock{}, invalid("its index of files is damaged")
	}
	data := make([]byte, size)
	if err := im.readAt(data, position+2); err != nil {
		return metadataBlock{}, err
	}
	if word&metadataStored == 0 {
		expanded := make([]byte, metadataSize)
		n, err := im.decompress(data, expanded)
		if err != nil || n == 0 {
			return metadataBlock{}, invalid("its index of files is damaged")
		}
		data = expanded[:n]
	}
	if len(im.metadata) >= maxCachedBlocks {
		clear(im.metadata)
	}
	block := metadataBlock{data: data, next: position + 2 + size}
	im.metadata[position] = block
	return block, nil
}

// A cursor reads a table across its blocks. After an error it reads zeros.
type cursor struct {
	image *Image
	metadataBlock
	err error
}

func (im *Image) cursorAt(position uint64, offset uint16) *cursor {
	c := &cursor{image: im}
	c.metadataBlock, c.err = im.metadataAt(position)
	if c.err == nil && int(offset) > len(c.data) {
		c.err = invalid("its index of files is damaged")
	}
	if c.err == nil {
		c.data = c.data[offset:]
	}
	return c
}

// bytes gives the next n bytes, which the caller must not change.
func (c *cursor) bytes(n int) []byte {
	if c.err == nil && n <= len(c.data) {
		out := c.data[:n]
		c.data = c.data[n:]
		return out
	}
	out := make([]byte, n)
	for filled := 0; filled < n && c.err == nil; {
		if len(c.data) == 0 {
			c.metadataBlock, c.err = c.image.metadataAt(c.next)
			// Only a table's last block is short. Tiny ones would make reading crawl.
			if c.err == nil && len(c.data) < n-filled && len(c.data) < metadataSize {
				c.err = invalid("its index of files ends early")
			}
		}
		copied := copy(out[filled:], c.data)
		c.data = c.data[copied:]
		filled += copied
	}
	return out
}

func (c *cursor) skip(n int)     { c.bytes(n) }
func (c *cursor) uint16() uint16 { return binary.LittleEndian.Uint16(c.bytes(2)) }
func (c *cursor) uint32() uint32 { return binary.LittleEndian.Uint32(c.bytes(4)) }
func (c *cursor) uint64() uint64 { return binary.LittleEndian.Uint64(c.bytes(8)) }
