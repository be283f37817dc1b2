package expand

import (
	"encoding/binary"
	"math/bits"
)

const (
	// A state sums up the last few packets. Those below afterMatch follow a literal.
	states     = 12
	afterMatch = 7
	// maxContextBits bounds the bits of a position, and those that choose a literal's chances.
	maxContextBits = 4
	contexts       = 1 << maxContextBits

	minMatch = 2
	// A slot gives a distance's size. From firstLongSlot on, only the lowest alignBits of it have chances.
	firstLongSlot = 14
	alignBits     = 4
)

type literalChances [0x300]chance

type lengthChances struct {
	choices       [2]chance
	short, medium [contexts][8]chance
	long          [256]chance
}

// model is all the chances but those of literals.
type model struct {
	isMatch, isLongRepeat     [states][contexts]chance
	isRepeat                  [states]chance
	isOlder                   [3][states]chance
	matchLength, repeatLength lengthChances
	slot                      [4][64]chance
	shortDistance             [firstLongSlot][32]chance
	align                     [1 << alignBits]chance
}

// lzma is what lasts from one chunk to the next.
type lzma struct {
	in input
	model
	literals [contexts]literalChances

	// The last byte's highest bits and the position's lowest choose a literal's chances.
	previousBits, literalMask, positionMask uint32
	state                                   uint32
	// recent has the last four distances, each less one.
	recent [4]uint32
}

func (d *lzma) setProperties(packed byte) (valid bool) {
	previous, literal, position := uint32(packed%9), uint32(packed/9%5), uint32(packed/45)
	d.previousBits, d.literalMask, d.positionMask = previous, 1<<literal-1, 1<<position-1
	return previous+literal <= maxContextBits && position <= maxContextBits
}

func even(lists ...[]chance) {
	for _, list := range lists {
		for i := range list {
			list[i] = evenChance
		}
	}
}

func (d *lzma) reset() {
	d.state, d.recent = 0, [4]uint32{}
	even(d.isRepeat[:], d.isOlder[0][:], d.isOlder[1][:], d.isOlder[2][:], d.align[:], d.literals[0][:],
		d.matchLength.choices[:], d.matchLength.long[:])
	for i := range contexts {
		even(d.isMatch[i%states][:], d.isLongRepeat[i%states][:], d.slot[i%len(d.slot)][:], d.shortDistance[i%firstLongSlot][:],
			d.matchLength.short[i][:], d.matchLength.medium[i][:])
		d.literals[i] = d.literals[0]
	}
	d.repeatLength = d.matchLength
}

// decode fills dst from at to its end, and reports whether src was exactly that.
func (d *lzma) decode(src, dst []byte, at int) bool {
	const startBytes = 5
	if len(src) < startBytes || src[0] != 0 {
		return false
	}
	in := &d.in
	copy(in[:], src)
	c, state := coder{1<<32 - 1, binary.BigEndian.Uint32(src[1:]), startBytes}, d.state
	for at < len(dst) {
		position := uint32(at) & d.positionMask % contexts
		var set bool
		if c, set = c.refill(in).flag(&d.isMatch[state][position]); !set {
			var previous uint32
			if at > 0 {
				previous = uint32(dst[at-1])
			}
			chances := &d.literals[(uint32(at)&d.literalMask<<8|previous)<<(d.previousBits&7)>>8%contexts]
			if state < afterMatch {
				c, dst[at] = c.literal(in, chances)
			} else {
				c, dst[at] = c.literalAfterMatch(in, chances, uint32(dst[at-1-int(d.recent[0])]))
			}
			const afterLiteral = "\x00\x00\x00\x00\x01\x02\x03\x04\x05\x06\x04\x05"
			state, at = uint32(afterLiteral[state]), at+1
			continue
		}

		var length uint32
		if c, set = c.refill(in).flag(&d.isRepeat[state]); set {
			c, length = d.repeated(c, state, position)
		} else {
			d.recent[3], d.recent[2], d.recent[1] = d.recent[2], d.recent[1], d.recent[0]
			c, length = d.matchLength.decode(c, in, position)
			c, d.recent[0] = d.distance(c, length)
		}
		if d.recent[0] >= uint32(at) || int(length) > len(dst)-at {
			return false
		}
		repeat(dst, at, int(d.recent[0])+1, int(length))
		state, at = stateAfterMatch(state, set, length), at+int(length)
	}
	c, d.state = c.refill(in), state
	return c.code == 0 && int(c.at) == len(src)
}

func stateAfterMatch(state uint32, isRepeat bool, length uint32) uint32 {
	switch {
	case state >= afterMatch && isRepeat:
		return 11
	case state >= afterMatch:
		return 10
	case length == 1:
		return 9
	case isRepeat:
		return 8
	}
	return afterMatch
}

// repeated decodes a match at a recent distance, which it moves to the front, and gives its length.
func (d *lzma) repeated(c coder, state, position uint32) (coder, uint32) {
	var set bool
	age := 0
	for ; age < len(d.isOlder); age++ {
		if c, set = c.refill(&d.in).flag(&d.isOlder[age][state]); !set {
			break
		}
		d.recent[0], d.recent[age+1] = d.recent[age+1], d.recent[0]
	}
	if age == 0 {
		if c, set = c.refill(&d.in).flag(&d.isLongRepeat[state][position]); !set {
			return c, 1
		}
	}
	return d.repeatLength.decode(c, &d.in, position)
}

func (l *lengthChances) decode(c coder, in *input, position uint32) (coder, uint32) {
	chances, least := l.short[position][:], uint32(minMatch)
	c, longer := c.refill(in).flag(&l.choices[0])
	if longer {
		chances, least = l.medium[position][:], minMatch+8
		if c, longer = c.refill(in).flag(&l.choices[1]); longer {
			chances, least = l.long[:], minMatch+16
		}
	}
	c, length := c.tree(in, chances)
	return c, least + length
}

// distance decodes how far back a match of that length begins, less one.
func (d *lzma) distance(c coder, length uint32) (coder, uint32) {
	c, slot := c.tree(&d.in, d.slot[min(length-minMatch, 3)][:])
	if slot < 4 {
		return c, slot
	}
	count := slot>>1 - 1
	distance, chances := (2|slot&1)<<count, d.align[:]
	if slot < firstLongSlot {
		chances = d.shortDistance[slot][:1<<count]
	} else {
		var middle uint32
		c, middle = c.evenBits(&d.in, count-alignBits)
		distance, count = distance+middle<<alignBits, alignBits
	}
	// The lowest bits come with the lowest first.
	c, low := c.tree(&d.in, chances)
	return c, distance + uint32(bits.Reverse8(uint8(low))>>(8-count))
}
