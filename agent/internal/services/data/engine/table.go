// Package engine answers queries from tables of documents: the stored ones, which have indexes, and the
// device's, which are made for each request. It reads only the tables that it is given.
package engine

import (
	"bytes"
	"iter"
	"slices"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// Table is the documents of one resource. What it gives stays valid while the request lasts.
type Table interface {
	// Get gives nil if there is no such document.
	Get(ref []byte) doc.Value
	// Scan visits documents in order of ref, from the first that is not below from.
	Scan(from []byte) iter.Seq2[[]byte, doc.Value]
}

// IndexedTable is a Table that can find documents by their Indexed fields.
type IndexedTable interface {
	Table
	// Walk visits the terms in span and their documents' names. Names rise within a term, in either direction.
	Walk(owner string, field *schema.Field, span Span, descending bool) iter.Seq2[[]byte, []byte]
	// Mentioning visits the names of the documents that search finds in any language, and a few more.
	Mentioning(owner string, search query.Search) iter.Seq[[]byte]
}

// Span is the terms from Low to High. Nil leaves that end open.
type Span struct{ Low, High []byte }

// Holds reports whether term is in the span.
func (s Span) Holds(term []byte) bool {
	return bytes.Compare(term, s.Low) >= 0 && (s.High == nil || bytes.Compare(term, s.High) <= 0)
}

type listTable []doc.Value

// NewList makes a Table of a few documents.
func NewList(documents []doc.Value) Table {
	slices.SortStableFunc(documents, func(a, b doc.Value) int { return bytes.Compare(refOf(a), refOf(b)) })
	return listTable(slices.CompactFunc(documents, func(a, b doc.Value) bool { return bytes.Equal(refOf(a), refOf(b)) }))
}

func refOf(document doc.Value) []byte { return document.Member("ref").Text() }

func (l listTable) find(ref []byte) (int, bool) {
	return slices.BinarySearchFunc(l, ref, func(document doc.Value, ref []byte) int { return bytes.Compare(refOf(document), ref) })
}

func (l listTable) Get(ref []byte) doc.Value {
	if at, found := l.find(ref); found {
		return l[at]
	}
	return nil
}

func (l listTable) Scan(from []byte) iter.Seq2[[]byte, doc.Value] {
	return func(yield func([]byte, doc.Value) bool) {
		at, _ := l.find(from)
		for _, document := range l[at:] {
			if !yield(refOf(document), document) {
				return
			}
		}
	}
}
