package expand

// A chance is how likely a bit is to be zero, out of 1<<chanceBits.
type chance = uint16

const (
	chanceBits = 11
	evenChance = 1 << (chanceBits - 1)
	// learning is the shift by which a chance moves towards the bit that came.
	learning = 5
)

// input holds one chunk. A position that wraps around needs no bounds check, and the chunk's end finds it out.
type input [1 << 16]byte

// A coder is the state of the range decoder. It goes by value, and its methods
// are small enough to inline, so that it stays in registers.
type coder struct {
	width, code, at uint32
}

// refill comes before each bit.
func (c coder) refill(in *input) coder {
	if c.width < 1<<24 {
		return coder{c.width << 8, c.code<<8 | uint32(in[uint16(c.at)]), c.at + 1}
	}
	return c
}

// flag decodes a bit that the caller branches on.
func (c coder) flag(p *chance) (coder, bool) {
	bound := c.width >> chanceBits * uint32(*p)
	if c.code < bound {
		*p += (1<<chanceBits - *p) >> learning
		return coder{bound, c.code, c.at}, false
	}
	*p -= *p >> learning
	return coder{c.width - bound, c.code - bound, c.at}, true
}

// bit decodes a bit without a branch, which the processor would guess wrong too often.
// It gives all ones for a zero, and zero for a one. The caller passes that to learn.
func (c coder) bit(p uint32) (_ coder, zero uint32) {
	bound := c.width >> chanceBits * p
	zero = uint32((uint64(c.code) - uint64(bound)) >> 32)
	return coder{bound&zero | (c.width-bound)&^zero, c.code - bound&^zero, c.at}, zero
}

func learn(p, zero uint32) chance {
	const ceiling = 1<<chanceBits - 1<<learning + 1
	return chance(p - uint32(int32(p-zero&ceiling)>>learning))
}

// tree decodes a number below len(chances), a power of two, with its highest bit first.
func (c coder) tree(in *input, chances []chance) (coder, uint32) {
	node := uint(1)
	for node < uint(len(chances)) {
		p := uint32(chances[node])
		var zero uint32
		c, zero = c.refill(in).bit(p)
		chances[node] = learn(p, zero)
		node = uint(uint32(node)*2 + 1 + zero)
	}
	return c, uint32(node) - uint32(len(chances))
}

// evenBits decodes count bits that have no chances.
func (c coder) evenBits(in *input, count uint32) (_ coder, value uint32) {
	for range count {
		c = c.refill(in)
		c.width >>= 1
		zero := uint32(int32(c.code-c.width) >> 31)
		c.code -= c.width &^ zero
		value = value*2 + 1 + zero
	}
	return c, value
}

// literal decodes a byte. It reads both chances that may come next, so that no bit waits for memory.
func (c coder) literal(in *input, chances *literalChances) (coder, byte) {
	node, p := uint32(1), uint32(chances[1])
	for node < 0x100 {
		afterZero, afterOne := uint32(chances[node*2]), uint32(chances[node*2+1])
		var zero uint32
		c, zero = c.refill(in).bit(p)
		chances[node] = learn(p, zero)
		node, p = node*2+1+zero, afterOne^(afterOne^afterZero)&zero
	}
	return c, byte(node)
}

// literalAfterMatch decodes a byte with chances that depend on the one that
// would have continued the match, for as long as their bits agree.
func (c coder) literalAfterMatch(in *input, chances *literalChances, expected uint32) (coder, byte) {
	node, agreeing := uint32(1), uint32(0x100)
	for node < 0x100 {
		expected <<= 1
		slot := &chances[agreeing+expected&agreeing+node]
		p := uint32(*slot)
		var zero uint32
		c, zero = c.refill(in).bit(p)
		*slot = learn(p, zero)
		node, agreeing = node*2+1+zero, agreeing&(expected^zero)
	}
	return c, byte(node)
}
