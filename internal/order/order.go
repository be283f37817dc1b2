// Package order sorts as the slices package does. That one compiles 20 KB of code for each type of element, and this
// shares one sort among all, for the many places where a sort's speed does not matter. It touches nothing.
package order

import (
	"iter"
	"slices"
	"sort"
)

// Sort keeps equal items in the order that they had.
func Sort[S ~[]E, E any](items S, compare func(a, b E) int) {
	sort.SliceStable(items, func(i, j int) bool { return compare(items[i], items[j]) < 0 })
}

// Sorted collects items, and sorts them.
func Sorted[E any](items iter.Seq[E], compare func(a, b E) int) []E {
	collected := slices.Collect(items)
	Sort(collected, compare)
	return collected
}
