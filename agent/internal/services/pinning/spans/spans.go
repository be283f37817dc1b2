// Package spans keeps sets of block numbers as ranges, so that a set costs memory for its gaps and not for
// its size. It does no I/O.
package spans

import (
	"cmp"
	"slices"
	"sort"

	"webdm/internal/order"
)

// Span is the numbers from Start up to, but not including, End.
type Span struct {
	Start uint64 `json:"start"`
	End   uint64 `json:"end"`
}

// One returns the span of a single number.
func One(n uint64) Span { return Span{n, n + 1} }

// Set is a sorted list of spans that are not empty and do not touch.
type Set []Span

// Union returns the set that list covers. It reorders list.
func Union(list []Span) Set {
	order.Sort(list, func(a, b Span) int { return cmp.Compare(a.Start, b.Start) })
	var set Set
	for _, span := range list {
		set.Add(span)
	}
	return set
}

// firstEndingAfter returns the position of the first span with a member at or above n.
func (s Set) firstEndingAfter(n uint64) int {
	return sort.Search(len(s), func(i int) bool { return s[i].End > n })
}

// Add puts span into the set.
func (s *Set) Add(span Span) {
	if span.Start >= span.End {
		return
	}
	set := *s
	first := sort.Search(len(set), func(i int) bool { return set[i].End >= span.Start })
	last := first
	for ; last < len(set) && set[last].Start <= span.End; last++ {
		span = Span{min(span.Start, set[last].Start), max(span.End, set[last].End)}
	}
	*s = slices.Replace(set, first, last, span)
}

// Remove takes span out of the set.
func (s *Set) Remove(span Span) {
	if span.Start >= span.End {
		return
	}
	set := *s
	first := set.firstEndingAfter(span.Start)
	last := first
	kept := make([]Span, 0, 2)
	for ; last < len(set) && set[last].Start < span.End; last++ {
		if set[last].Start < span.Start {
			kept = append(kept, Span{set[last].Start, span.Start})
		}
		if set[last].End > span.End {
			kept = append(kept, Span{span.End, set[last].End})
		}
	}
	*s = slices.Replace(set, first, last, kept...)
}

// Has reports whether n is in the set.
func (s Set) Has(n uint64) bool {
	next, ok := s.Next(n)
	return ok && next == n
}

// Covers reports whether all of span is in the set.
func (s Set) Covers(span Span) bool {
	if span.Start >= span.End {
		return true
	}
	i := s.firstEndingAfter(span.Start)
	return i < len(s) && s[i].Start <= span.Start && s[i].End >= span.End
}

// Next returns the lowest member that is at least from.
func (s Set) Next(from uint64) (uint64, bool) {
	i := s.firstEndingAfter(from)
	if i == len(s) {
		return 0, false
	}
	return max(from, s[i].Start), true
}

// End returns one more than the highest member, or 0 for the empty set.
func (s Set) End() uint64 {
	if len(s) == 0 {
		return 0
	}
	return s[len(s)-1].End
}

// Count returns the number of members.
func (s Set) Count() (count uint64) {
	for _, span := range s {
		count += span.End - span.Start
	}
	return count
}

// Minus returns a new set of the members that other lacks.
func (s Set) Minus(other Set) Set {
	var rest Set
	for _, span := range s {
		for i := other.firstEndingAfter(span.Start); i < len(other) && other[i].Start < span.End; i++ {
			rest.Add(Span{span.Start, other[i].Start})
			span.Start = other[i].End
		}
		rest.Add(span)
	}
	return rest
}

// Within returns a new set of the members that lie in window.
func (s Set) Within(window Span) Set {
	var inside Set
	for i := s.firstEndingAfter(window.Start); i < len(s) && s[i].Start < window.End; i++ {
		inside.Add(Span{max(s[i].Start, window.Start), min(s[i].End, window.End)})
	}
	return inside
}
