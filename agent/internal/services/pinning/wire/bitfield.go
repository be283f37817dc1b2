package wire

import (
	"encoding/binary"
	"errors"

	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
)

// MaxSpans is the most separate ranges of blocks that a peer may announce.
const MaxSpans = 1 << 16

// A run starts with a varint. When it is odd, its second bit fills the run;
// otherwise literal bytes follow.
const (
	runRepeats = 1
	runOfOnes  = 2
)

var errBitfield = errors.New("bitfield is malformed, too long or too scattered")

// EncodeBitfield packs the blocks from start upwards for a Have message.
// The result is never nil, since an absent bitfield means something else.
func EncodeBitfield(blocks spans.Set, start uint64) []byte {
	encoded := []byte{}
	var position uint64 // in bits
	var partial byte
	extendTo := func(end uint64, ones bool) {
		for position < end {
			if whole := (end - position) / 8; position%8 == 0 && whole > 0 {
				header := whole<<2 | runRepeats
				if ones {
					header |= runOfOnes
				}
				encoded = binary.AppendUvarint(encoded, header)
				position += 8 * whole
				continue
			}
			if ones {
				partial |= 0x80 >> (position % 8)
			}
			if position++; position%8 == 0 {
				encoded, partial = append(encoded, 1<<1, partial), 0
			}
		}
	}
	for _, span := range blocks {
		extendTo(span.Start-start, false)
		extendTo(span.End-start, true)
	}
	extendTo((position+7)/8*8, false)
	return encoded
}

// DecodeBitfield unpacks the bitfield of a Have message.
func DecodeBitfield(encoded []byte, start uint64) (spans.Set, error) {
	var blocks spans.Set
	for position := start; len(encoded) > 0; {
		header, n := binary.Uvarint(encoded)
		size := header >> 1
		if header&runRepeats != 0 {
			size = header >> 2
		}
		if n <= 0 || position > merkle.MaxBlocks || size > (merkle.MaxBlocks-position)/8 {
			return nil, errBitfield
		}
		encoded = encoded[n:]
		switch {
		case header&runRepeats == 0:
			if size > uint64(len(encoded)) {
				return nil, errBitfield
			}
			addLiteral(&blocks, encoded[:size], position)
			encoded = encoded[size:]
		case header&runOfOnes != 0:
			blocks.Add(spans.Span{Start: position, End: position + 8*size})
		}
		if len(blocks) > MaxSpans {
			return nil, errBitfield
		}
		position += 8 * size
	}
	return blocks, nil
}

func addLiteral(blocks *spans.Set, literal []byte, start uint64) {
	for bit := uint64(0); bit < 8*uint64(len(literal)) && len(*blocks) <= MaxSpans; bit++ {
		if literal[bit/8]&(0x80>>(bit%8)) != 0 {
			blocks.Add(spans.One(start + bit))
		}
	}
}
