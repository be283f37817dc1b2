package engine

import (
	"bytes"
	"container/heap"
	"slices"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
)

// appendKey appends the bytes that put a document in its place: each sort field's term, and then the ref.
func (r *Run) appendKey(key []byte, sort []query.SortKey, document doc.Value) []byte {
	for _, by := range sort {
		start := len(key)
		key = seal(by.Field.AppendTerm(key, query.Value(document, by.Field, r.query.Languages)), start, by.Descending)
	}
	return append(key, refOf(document)...)
}

// seal ends the term at key[start:], and turns its order round if need be.
func seal(key []byte, start int, descending bool) []byte {
	key = append(key, 0)
	for i := start; descending && i < len(key); i++ {
		key[i] = ^key[i]
	}
	return key
}

type hit struct {
	key      []byte
	document doc.Value
}

func sortHits(hits []hit) []hit {
	slices.SortFunc(hits, func(a, b hit) int { return bytes.Compare(a.key, b.key) })
	return hits
}

// leaders keeps the first so many hits of all that it is offered. Once full it is a heap, with the last on top.
type leaders struct {
	hits []hit
	room int
}

// beyond reports whether no key from this one on can get in.
func (l *leaders) beyond(key []byte) bool {
	return len(l.hits) == l.room && bytes.Compare(key, l.hits[0].key) > 0
}

func (l *leaders) offer(key []byte, document doc.Value) {
	switch {
	case len(l.hits) < l.room:
		if l.hits = append(l.hits, hit{bytes.Clone(key), document}); len(l.hits) == l.room {
			heap.Init(l)
		}
	case !l.beyond(key):
		l.hits[0] = hit{append(l.hits[0].key[:0], key...), document}
		heap.Fix(l, 0)
	}
}

func (l *leaders) Len() int           { return len(l.hits) }
func (l *leaders) Less(i, j int) bool { return bytes.Compare(l.hits[i].key, l.hits[j].key) > 0 }
func (l *leaders) Swap(i, j int)      { l.hits[i], l.hits[j] = l.hits[j], l.hits[i] }
func (l *leaders) Push(any)           { panic("internal error: the leaders do not grow") }
func (l *leaders) Pop() any           { panic("internal error: the leaders do not shrink") }
