package engine

import (
	"bytes"
	"slices"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/internal/usertext"
)

const (
	maxFacetValues = 5000
	// fewCandidates are quicker to read and sort than to pick out of an index.
	fewCandidates = 64
)

// browse gathers one page, and the counts.
type browse struct {
	*Run
	leaders
	total  int
	facets []map[string]*facet
	// key is reused for each document.
	key []byte
}

type facet struct {
	documents int
	// lastSeen keeps a value that a list repeats from counting twice.
	lastSeen int
}

// Browse gives the page of documents that the query asks for.
func (r *Run) Browse() ([]doc.Value, query.Outcome, error) {
	q := r.query
	if q.MetaOnly && !q.Count {
		return nil, query.Outcome{}, nil
	}
	// One more than the page tells whether another follows.
	b := &browse{Run: r, leaders: leaders{room: q.Skip() + q.PerPage + 1}}
	for range q.Facets {
		b.facets = append(b.facets, map[string]*facet{})
	}
	for _, owner := range r.owners {
		b.search(owner)
	}
	outcome := query.Outcome{Total: b.total, Facets: b.facetCounts()}
	hits := sortHits(b.hits)
	if len(hits) == b.room {
		hits = hits[:b.room-1]
		outcome.Next = b.position(hits[len(hits)-1])
	}
	var page []doc.Value
	for _, found := range hits[min(q.Skip(), len(hits)):] {
		page = append(page, found.document)
	}
	return page, outcome, r.err
}

func (b *browse) position(last hit) *query.Position {
	at := &query.Position{Key: last.key}
	if sort := b.query.Sort; len(sort) > 0 {
		at.Term = sort[0].Field.AppendTerm(nil, query.Value(last.document, sort[0].Field, b.query.Languages))
	}
	return at
}

// search picks the cheapest way to an owner's matches. Whichever it is, each document is then checked in full.
func (b *browse) search(owner string) {
	q := b.query
	names, narrowed := b.candidates(&q.Selection, owner)
	table, indexed := b.table(q.Resource).(IndexedTable)
	if indexed && !q.Count && len(q.Sort) > 0 && b.canUseIndex(q.Sort[0].Field) && (!narrowed || len(names) > fewCandidates+b.room) {
		b.walkInOrder(table, owner, newSieve(names))
		return
	}
	// Documents come in order of ref, so without a sort or a count the search can start late and end early.
	inOrder := len(q.Sort) == 0 && !q.Count
	var from []byte
	if inOrder {
		from = q.After.Key
	}
	documents := b.scan(q.Resource, owner, from)
	if narrowed {
		slices.SortFunc(names, bytes.Compare)
		start, _ := slices.BinarySearchFunc(names, from, func(name, from []byte) int { return bytes.Compare(appendRef(nil, owner, name), from) })
		documents = b.named(q.Resource, owner, slices.Values(slices.CompactFunc(names[start:], bytes.Equal)))
	}
	for document := range documents {
		if inOrder && b.beyond(refOf(document)) {
			return
		}
		b.consider(document)
	}
}

// walkInOrder follows the index of the first sort field until the page is full.
func (b *browse) walkInOrder(table IndexedTable, owner string, wanted sieve) {
	q, first := b.query, b.query.Sort[0]
	span := b.spanOfFilters(first.Field)
	if after := q.After.Term; len(after) > 0 && first.Descending {
		span.High = after
	} else if len(after) > 0 {
		span.Low = after
	}
	var key, ref []byte
	for term, name := range table.Walk(owner, first.Field, span, first.Descending) {
		if !b.proceed() {
			return
		}
		if !wanted.mayHold(name) {
			continue
		}
		// The index gives the start of a document's key, and with one sort field all of it.
		key, ref = seal(append(key[:0], term...), 0, first.Descending), appendRef(ref[:0], owner, name)
		if len(q.Sort) == 1 {
			if key = append(key, ref...); bytes.Compare(key, q.After.Key) <= 0 {
				continue
			}
		}
		if b.beyond(key) {
			return
		}
		if document := table.Get(ref); document != nil {
			b.consider(document)
		}
	}
}

// spanOfFilters gives a span outside which no value of field can match.
func (b *browse) spanOfFilters(field *schema.Field) Span {
	for _, filter := range b.query.Filters {
		if spans, usable := spansOf(filter); usable && filter.Field == field && len(spans) == 1 {
			return spans[0]
		}
	}
	return Span{}
}

func (b *browse) consider(document doc.Value) {
	q := b.query
	if !b.passes(&q.Selection, document) {
		return
	}
	b.total++
	for i, field := range q.Facets {
		b.countValues(b.facets[i], field, document)
	}
	if q.MetaOnly {
		return
	}
	if b.key = b.appendKey(b.key[:0], q.Sort, document); bytes.Compare(b.key, q.After.Key) > 0 {
		b.offer(b.key, document)
	}
}

func (b *browse) countValues(counts map[string]*facet, field *schema.Field, document doc.Value) {
	for value := range document.Member(field.Name).Each() {
		text := usertext.ComposedBytes(value.Text())
		count := counts[string(text)]
		if count == nil {
			if len(counts) == maxFacetValues {
				b.err = route.BadRequest("%s has more than %d values to count, which is the limit: add a filter", field.Name, maxFacetValues)
				return
			}
			count = new(facet)
			counts[string(text)] = count
		}
		if count.lastSeen != b.total {
			count.documents, count.lastSeen = count.documents+1, b.total
		}
	}
}

func (b *browse) facetCounts() map[string]map[string]int {
	all := map[string]map[string]int{}
	for i, field := range b.query.Facets {
		all[field.Name] = map[string]int{}
		for value, count := range b.facets[i] {
			all[field.Name][value] = count.documents
		}
	}
	return all
}
