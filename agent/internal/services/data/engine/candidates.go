package engine

import (
	"bytes"
	"hash/maphash"
	"iter"

	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// probe visits the names of all documents that can meet one condition, some of them twice.
// A nil name stands for work that found nothing.
type probe = iter.Seq[[]byte]

// candidates lists the names that the most selective condition leaves, if one leaves few enough.
// The limit rises in rounds, so that a wide condition costs little more than the narrowest.
func (r *Run) candidates(selection *query.Selection, owner string) (names [][]byte, narrowed bool) {
	probes := r.probes(selection, owner)
	for _, limit := range [...]int{128, 2048, 16384} {
		for _, probe := range probes {
			names = names[:0]
			work := 0
			for name := range probe {
				if work++; work > limit || !r.proceed() {
					break
				}
				if name != nil {
					names = append(names, name)
				}
			}
			if work <= limit {
				return names, true
			}
		}
	}
	return nil, false
}

func (r *Run) probes(selection *query.Selection, owner string) (probes []probe) {
	table, indexed := r.table(selection.Resource).(IndexedTable)
	if !indexed {
		return nil
	}
	for _, filter := range selection.Filters {
		if filter.Field.Name == "ref" {
			filter = asFilterOfNames(filter, selection.Resource, owner)
		}
		if spans, usable := spansOf(filter); usable && r.canUseIndex(filter.Field) {
			probes = append(probes, namesIn(table, owner, filter.Field, spans))
		}
	}
	for _, include := range selection.Includes {
		if include.Intersect && !include.Relationship.Direct() {
			probes = append(probes, r.pointedAt(include, owner))
		}
	}
	// Last, since these read an entry for each document.
	for _, search := range selection.Searches {
		probes = append(probes, table.Mentioning(owner, search))
	}
	return probes
}

// canUseIndex is false for a translated field, whose index holds only the default text.
func (r *Run) canUseIndex(field *schema.Field) bool {
	return field.Is(schema.Indexed) && (field.LocalisedBy == "" || len(r.query.Languages) == 0)
}

// asFilterOfNames lets the index of names serve a filter by whole refs.
func asFilterOfNames(byRef query.Filter, resource *schema.Resource, owner string) query.Filter {
	byName := query.Filter{Field: resource.Field("name")}
	for _, test := range byRef.Tests {
		name, owned := bytes.CutPrefix(test.Text, []byte(owner+":"))
		switch {
		case test.Not || !owned && test.Op != query.Equals:
			return byRef
		case owned:
			byName.Tests = append(byName.Tests, query.Test{Op: test.Op, Text: name})
		}
	}
	return byName
}

// spansOf gives spans that hold a term of every document that passes the filter.
func spansOf(filter query.Filter) (spans []Span, usable bool) {
	field := filter.Field
	unset := field.AppendTerm(nil, nil)
	for _, test := range filter.Tests {
		switch {
		case test.Op == query.Exists && test.Not:
			spans = append(spans, Span{unset, unset})
		case test.Op == query.Exists:
			spans = append(spans, startingWith([]byte{schema.TermSet}))
		case test.Op == query.Within && test.Not && field.Shape == schema.One:
			spans = append(spans, Span{unset, unset})
			if test.Low != nil {
				spans = append(spans, Span{High: test.Low})
			}
			if test.High != nil {
				spans = append(spans, Span{Low: test.High})
			}
		case test.Not:
			return nil, false
		case test.Op == query.Within && test.Low == nil && !field.Is(schema.UnsetLow):
			spans = append(spans, Span{[]byte{schema.TermSet}, test.High})
		case test.Op == query.Within:
			spans = append(spans, Span{test.Low, test.High})
		case test.Op == query.StartsWith:
			spans = append(spans, startingWith(field.AppendTextTerm(nil, test.Text)))
		default:
			term := field.AppendTextTerm(nil, test.Text)
			spans = append(spans, Span{term, term})
		}
	}
	return spans, true
}

// startingWith relies on no term going on with 0xff 0xff, which neither UTF-8 nor a finite number does.
func startingWith(prefix []byte) Span {
	return Span{prefix, append(bytes.Clone(prefix), 0xff, 0xff)}
}

func namesIn(table IndexedTable, owner string, field *schema.Field, spans []Span) probe {
	return func(yield func([]byte) bool) {
		for _, span := range spans {
			for _, name := range table.Walk(owner, field, span, false) {
				if !yield(name) {
					return
				}
			}
		}
	}
}

// pointedAt works an intersection from the far end, which is quick where few documents match there.
func (r *Run) pointedAt(include *query.Include, owner string) probe {
	// Reading a document costs about as much as this many entries of an index.
	const documentCost = 8
	return func(yield func([]byte) bool) {
		prefix := []byte(owner + ":")
		for _, farOwner := range r.owners {
			for document := range r.likely(&include.Selection, farOwner) {
				for range documentCost {
					if !yield(nil) {
						return
					}
				}
				if !include.Matches(document, r.query.Languages) {
					continue
				}
				for ref := range document.Member(include.Relationship.Field.Name).Each() {
					if name, owned := bytes.CutPrefix(ref.Text(), prefix); owned && !yield(name) {
						return
					}
				}
			}
		}
	}
}

// sieve tells most names that are not in a set from those that are. The zero sieve holds all.
type sieve struct {
	bits []byte
	seed maphash.Seed
}

func newSieve(names [][]byte) sieve {
	const bytesPerName = 16
	s := sieve{bits: make([]byte, bytesPerName*len(names)), seed: maphash.MakeSeed()}
	for _, name := range names {
		at, bit := s.place(name)
		s.bits[at] |= bit
	}
	return s
}

func (s sieve) place(name []byte) (at uint64, bit byte) {
	hash := maphash.Bytes(s.seed, name)
	return hash >> 3 % uint64(len(s.bits)), 1 << (hash & 7)
}

func (s sieve) mayHold(name []byte) bool {
	if len(s.bits) == 0 {
		return true
	}
	at, bit := s.place(name)
	return s.bits[at]&bit != 0
}
