package store

import (
	"bytes"
	"iter"
	"slices"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/schema"
	"webdm/internal/order"
)

// An entry of an index is a key alone: OWNER 0 TERM 0 NAME.

func ownerPrefix(owner string) []byte { return append([]byte(owner), 0) }

// entries gives a document's keys in the index of field. A document without the field has one too.
func entries(field *schema.Field, document doc.Value) (keys [][]byte) {
	if document == nil {
		return nil
	}
	prefix, name := slices.Clip(ownerPrefix(string(document.Member("owner").Text()))), document.Member("name").Text()
	add := func(value doc.Value) {
		keys = append(keys, append(append(field.AppendTerm(prefix, value), 0), name...))
	}
	for value := range document.Member(field.Name).Each() {
		add(value)
	}
	if keys == nil {
		add(nil)
	}
	order.Sort(keys, bytes.Compare)
	return slices.CompactFunc(keys, bytes.Equal)
}

// walk is a cursor over one owner's part of an index.
type walk struct {
	*bolt.Cursor
	prefix []byte
}

// split gives a nil term for a key that is not the owner's.
func (w walk) split(key, _ []byte) (term, name []byte) {
	entry, owned := bytes.CutPrefix(key, w.prefix)
	end := bytes.LastIndexByte(entry, 0)
	if !owned || end < 0 {
		return nil, nil
	}
	return entry[:end], entry[end+1:]
}

func (w walk) up(span engine.Span, yield func(term, name []byte) bool) (goOn bool) {
	for term, name := w.split(w.Seek(slices.Concat(w.prefix, span.Low))); term != nil && span.Holds(term); term, name = w.split(w.Next()) {
		if !yield(term, name) {
			return false
		}
	}
	return true
}

// before moves to the last entry below the owner's prefix followed by suffix.
func (w walk) before(suffix ...[]byte) (term, name []byte) {
	if key, _ := w.Seek(slices.Concat(w.prefix, slices.Concat(suffix...))); key == nil {
		return w.split(w.Last())
	}
	return w.split(w.Prev())
}

func (w walk) down(span engine.Span, yield func(term, name []byte) bool) {
	high := span.High
	if high == nil {
		high = []byte{0xff}
	}
	for term, name := w.before(high, []byte{1}); term != nil && span.Holds(term); {
		nextTerm, nextName := w.split(w.Prev())
		if bytes.Equal(nextTerm, term) {
			// Ties are read forwards, so that their names rise.
			if !w.up(engine.Span{Low: term, High: term}, yield) {
				return
			}
			nextTerm, nextName = w.before(term)
		} else if !yield(term, name) {
			return
		}
		term, name = nextTerm, nextName
	}
}

// Walk visits the terms in span and their documents' names. Names rise within a term, in either direction.
func (t *Table) Walk(owner string, field *schema.Field, span engine.Span, descending bool) iter.Seq2[[]byte, []byte] {
	return func(yield func(term, name []byte) bool) {
		if w := (walk{t.index(field.Name).Cursor(), ownerPrefix(owner)}); descending {
			w.down(span, yield)
		} else {
			w.up(span, yield)
		}
	}
}
