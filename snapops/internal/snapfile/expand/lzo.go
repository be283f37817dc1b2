package expand

import "encoding/binary"

const (
	// longRun stands for any run of four literals or more.
	longRun = 4
	// farDistance is added to the distance of a far match. Alone, it ends the stream.
	farDistance = 16 << 10
	// endBytes is the size of that last instruction, so every other one has this many bytes from its start.
	endBytes = 3
)

// LZO decodes an LZO1X stream into dst, and gives its length.
func LZO(src, dst []byte) (int, error) {
	in, out, literals := 0, 0, 0
	if len(src) > 0 && src[0] > 17 {
		in, literals = 1, int(src[0])-17
	}
	for {
		// An instruction is a match and up to three literals, or only literals.
		switch {
		case literals <= 8 && in+8+endBytes <= len(src) && out+8 <= len(dst):
			binary.LittleEndian.PutUint64(dst[out:], binary.LittleEndian.Uint64(src[in:]))
		case literals > len(src)-in-endBytes:
			return 0, errDamaged
		case literals > len(dst)-out:
			return 0, ErrTooLong
		default:
			copy(dst[out:], src[in:in+literals])
		}
		in, out = in+literals, out+literals

		var length, distance int
		switch op, next := int(src[in]), int(src[in+1]); {
		case op >= 64:
			length, distance, literals = op>>5+1, next<<3+op>>2&7+1, op&3
			in += 2
		case op >= 16:
			mask := 7
			if op >= 32 {
				mask = 31
			}
			if length, in = op&mask, in+1; length == 0 {
				length, in = longLength(src, in, mask)
			}
			if in+2 > len(src) {
				return 0, errDamaged
			}
			word := int(binary.LittleEndian.Uint16(src[in:]))
			length, distance, literals = length+2, word>>2+1, word&3
			if in += 2; op < 32 {
				if distance = farDistance + op&8<<11 + word>>2; distance == farDistance {
					if length != 3 || in != len(src) {
						return 0, errDamaged
					}
					return out, nil
				}
			}
		case literals == 0:
			if literals, in = op, in+1; op == 0 {
				literals, in = longLength(src, in, 15)
			}
			literals += 3
			continue
		case literals < longRun:
			length, distance, literals = 2, next<<2+op>>2+1, op&3
			in += 2
		default:
			length, distance, literals = 3, next<<2+op>>2+2049, op&3
			in += 2
		}
		switch {
		case distance > out:
			return 0, errDamaged
		case length <= 8 && distance >= 8 && out+8 <= len(dst):
			binary.LittleEndian.PutUint64(dst[out:], binary.LittleEndian.Uint64(dst[out-distance:]))
		case length > len(dst)-out:
			return 0, ErrTooLong
		default:
			repeat(dst, out, distance, length)
		}
		out += length
	}
}

// longLength adds 255 to base for each zero at src[in:], and then the next byte.
func longLength(src []byte, in, base int) (length, next int) {
	const beyondAnyBlock = 1 << 30
	for ; in < len(src) && base < beyondAnyBlock; in++ {
		if src[in] != 0 {
			return base + int(src[in]), in + 1
		}
		base += 255
	}
	return beyondAnyBlock, in
}
