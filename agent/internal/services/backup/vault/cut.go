package vault

import (
	"encoding/binary"
	"math/rand/v2"
)

// Pieces end where their content says so, which keeps the rest of a file's pieces the same when bytes are inserted.
// They average 0.6 MiB: larger ones would need more memory, and smaller ones more requests.
const (
	minPiece = 384 << 10
	maxPiece = 1 << 20
	cutBits  = 18
	// window is how many bytes the rolling hash depends on.
	window = 64
)

// cutter is the table of a gear hash. It comes from the key, so that the sizes of the pieces do not give a known file away.
type cutter [256]uint64

func newCutter(seed []byte) *cutter {
	var c cutter
	// The output of PCG is specified, so a later release cuts at the same places.
	source := rand.NewPCG(binary.BigEndian.Uint64(seed), binary.BigEndian.Uint64(seed[8:]))
	for i := range c {
		c[i] = source.Uint64()
	}
	return &c
}

// find gives the length of the piece that begins data, or 0 if it goes on. No piece ends within the first searched bytes.
func (c *cutter) find(data []byte, searched int) int {
	if from := max(searched, minPiece); from < len(data) {
		var hash uint64
		for _, b := range data[from-window : from] {
			hash = hash<<1 + c[b]
		}
		for i, b := range data[from:] {
			if hash = hash<<1 + c[b]; hash < 1<<(64-cutBits) {
				return from + i + 1
			}
		}
	}
	if len(data) == maxPiece {
		return maxPiece
	}
	return 0
}
