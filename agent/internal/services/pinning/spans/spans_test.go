package spans

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
)

// The model of a set is the bits of one word.
func maskOf(list ...Span) (mask uint64) {
	for _, span := range list {
		for n := span.Start; n < span.End; n++ {
			mask |= 1 << n
		}
	}
	return mask
}

func TestSetsAgreeWithABitmap(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	draw := func() Span {
		start := random.Uint64N(56)
		return Span{start, start + random.Uint64N(8)}
	}
	var set Set
	var model uint64
	for range 5000 {
		if span := draw(); random.IntN(2) == 0 {
			set.Add(span)
			model |= maskOf(span)
		} else {
			set.Remove(span)
			model &^= maskOf(span)
		}
		probe, list := draw(), []Span{draw(), draw(), draw()}
		next, found := set.Next(probe.Start)
		above := model >> probe.Start << probe.Start
		for name, holds := range map[string]bool{
			"members": maskOf(set...) == model,
			"form":    slices.Equal(set, Union(slices.Clone(set))),
			"Count":   set.Count() == uint64(bits.OnesCount64(model)),
			"End":     set.End() == uint64(bits.Len64(model)),
			"Has":     set.Has(probe.Start) == (model>>probe.Start&1 == 1),
			"Next":    found == (above != 0) && (!found || next == uint64(bits.TrailingZeros64(above))),
			"Covers":  set.Covers(probe) == (maskOf(probe)&^model == 0),
			"Within":  maskOf(set.Within(probe)...) == model&maskOf(probe),
			"Minus":   maskOf(set.Minus(Union(list))...) == model&^maskOf(list...),
		} {
			if !holds {
				t.Fatalf("%s is wrong for %v, with %v and %v", name, set, probe, list)
			}
		}
	}
}
