package expand

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"hash/crc64"
	"sync"
)

const (
	xzMagic, xzEndMagic = "\xfd7zXZ\x00", "YZ"
	xzHeaderBytes       = 12
	xzFooterBytes       = 12
	filterLZMA2         = 0x21

	checkNone   = 0
	checkCRC32  = 1
	checkCRC64  = 4
	checkSHA256 = 10
)

var (
	errFilter = errors.New("block uses an xz filter other than LZMA2")
	decoders  = sync.Pool{New: func() any { return new(lzma) }}
)

// XZ decodes an xz stream into dst, verifies its checksums, and gives its length.
func XZ(src, dst []byte) (int, error) {
	if len(src) < xzHeaderBytes+xzFooterBytes || !bytes.HasPrefix(src, []byte(xzMagic)) ||
		!bytes.HasSuffix(src, []byte(xzEndMagic)) || !endsInCRC(src[len(xzMagic):xzHeaderBytes]) {
		return 0, errDamaged
	}
	decoder := decoders.Get().(*lzma)
	defer decoders.Put(decoder)
	check, rest, filled := src[len(xzMagic)+1], src[xzHeaderBytes:len(src)-xzFooterBytes], 0
	// A zero in place of a block's header begins the index, which only a reader that seeks has a use for.
	for len(rest) > 0 && rest[0] != 0 {
		headerBytes := (int(rest[0]) + 1) * 4
		if err := checkBlockHeader(rest, headerBytes); err != nil {
			return 0, err
		}
		after, n, err := decoder.chunks(rest[headerBytes:], dst[filled:])
		if err != nil {
			return 0, err
		}
		padding := -(len(rest) - len(after)) & 3
		var room [3 + sha256.Size]byte
		trailer, known := appendCheck(room[:padding], check, dst[filled:filled+n])
		if !known || !bytes.HasPrefix(after, trailer) {
			return 0, errChecksum
		}
		rest, filled = after[len(trailer):], filled+n
	}
	if !endsInCRC(rest) {
		return 0, errDamaged
	}
	return filled, nil
}

func endsInCRC(field []byte) bool {
	end := len(field) - crc32.Size
	return end > 0 && crc32.ChecksumIEEE(field[:end]) == binary.LittleEndian.Uint32(field[end:])
}

// checkBlockHeader takes nothing from the header: the sizes in it are optional, and the output is its own dictionary.
func checkBlockHeader(block []byte, size int) error {
	const moreFilters, hasPackedSize, hasSize = 0x3f, 0x40, 0x80
	if size > len(block) || !endsInCRC(block[:size]) {
		return errDamaged
	}
	flags, fields := block[1], block[2:size]
	for _, flag := range [...]byte{hasPackedSize, hasSize} {
		if flags&flag != 0 {
			_, n := binary.Uvarint(fields)
			fields = fields[max(n, 0):]
		}
	}
	if flags&moreFilters != 0 || len(fields) == 0 || fields[0] != filterLZMA2 {
		return errFilter
	}
	return nil
}

func appendCheck(to []byte, kind byte, content []byte) (_ []byte, known bool) {
	switch kind {
	case checkCRC32:
		return binary.LittleEndian.AppendUint32(to, crc32.ChecksumIEEE(content)), true
	case checkCRC64:
		return binary.LittleEndian.AppendUint64(to, crc64.Checksum(content, crc64.MakeTable(crc64.ECMA))), true
	case checkSHA256:
		sum := sha256.Sum256(content)
		return append(to, sum[:]...), true
	}
	return to, kind == checkNone
}

// The first byte of an LZMA2 chunk. From chunkPacked on, each kind resets what the one before does, and more.
const (
	chunkEnd           = 0x00
	chunkStoredFirst   = 0x01
	chunkStored        = 0x02
	chunkPacked        = 0x80
	chunkNewState      = 0xa0
	chunkNewProperties = 0xc0
	chunkPackedFirst   = 0xe0
)

// chunks decodes LZMA2, and gives what follows it in src and the length of its content.
func (d *lzma) chunks(src, dst []byte) (rest []byte, filled int, err error) {
	const storedHeader, packedHeader = 3, 5
	// Matches reach back no further than start.
	start, hasProperties := -1, false
	// In a whole stream, more than a header's bytes follow the last chunk.
	for len(src) > packedHeader && src[0] != chunkEnd {
		kind, size := src[0], int(binary.BigEndian.Uint16(src[1:]))+1
		if kind == chunkStoredFirst || kind >= chunkPackedFirst {
			start, hasProperties = filled, false
		}
		header, packed := storedHeader, size
		if kind >= chunkPacked {
			header, packed, size = packedHeader, int(binary.BigEndian.Uint16(src[3:]))+1, int(kind&0x1f)<<16+size
		}
		if kind >= chunkNewProperties {
			header, hasProperties = packedHeader+1, d.setProperties(src[packedHeader])
		}
		switch {
		case start < 0 || header+packed > len(src) || kind > chunkStored && (kind < chunkPacked || !hasProperties):
			return nil, 0, errDamaged
		case size > len(dst)-filled:
			return nil, 0, ErrTooLong
		case kind >= chunkNewState:
			d.reset()
		}
		if body := src[header : header+packed]; kind < chunkPacked {
			copy(dst[filled:], body)
		} else if !d.decode(body, dst[start:filled+size], filled-start) {
			return nil, 0, errDamaged
		}
		src, filled = src[header+packed:], filled+size
	}
	if len(src) == 0 || src[0] != chunkEnd {
		return nil, 0, errDamaged
	}
	return src[1:], filled, nil
}
