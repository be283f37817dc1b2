package engine

import (
	"bytes"
	"context"
	"iter"
	"slices"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// Run answers one request. It reaches documents only through get and scan, and
// through indexes that are kept by owner, so none outside its owners can show or count.
type Run struct {
	ctx    context.Context
	query  *query.Query
	owners []string
	table  func(*schema.Resource) Table

	steps int
	// err, once set, ends every loop.
	err error
}

// NewRun prepares to answer q from the documents of owners.
func NewRun(ctx context.Context, q *query.Query, owners []string, table func(*schema.Resource) Table) *Run {
	return &Run{ctx: ctx, query: q, owners: owners, table: table}
}

// Get gives the documents that exist, in the order of refs.
func (r *Run) Get(refs []string) []doc.Value {
	var found []doc.Value
	for _, ref := range refs {
		if document := r.get(r.query.Resource, []byte(ref)); document != nil {
			found = append(found, document)
		}
	}
	return found
}

// proceed reports whether work may go on.
func (r *Run) proceed() bool {
	const checkEvery = 64
	if r.steps++; r.err == nil && r.steps%checkEvery == 0 {
		r.err = context.Cause(r.ctx)
	}
	return r.err == nil
}

func (r *Run) get(resource *schema.Resource, ref []byte) doc.Value {
	owner, _, _ := bytes.Cut(ref, []byte(":"))
	if !slices.Contains(r.owners, string(owner)) {
		return nil
	}
	return r.table(resource).Get(ref)
}

// scan visits an owner's documents in order of ref, leaving out those below from.
func (r *Run) scan(resource *schema.Resource, owner string, from []byte) iter.Seq[doc.Value] {
	return func(yield func(doc.Value) bool) {
		prefix := []byte(owner + ":")
		if bytes.Compare(from, prefix) < 0 {
			from = prefix
		}
		for ref, document := range r.table(resource).Scan(from) {
			if !bytes.HasPrefix(ref, prefix) || !r.proceed() || !yield(document) {
				return
			}
		}
	}
}

func appendRef(out []byte, owner string, name []byte) []byte {
	return append(append(append(out, owner...), ':'), name...)
}

// named visits an owner's documents of those names.
func (r *Run) named(resource *schema.Resource, owner string, names iter.Seq[[]byte]) iter.Seq[doc.Value] {
	return func(yield func(doc.Value) bool) {
		table := r.table(resource)
		var ref []byte
		for name := range names {
			ref = appendRef(ref[:0], owner, name)
			if document := table.Get(ref); !r.proceed() || document != nil && !yield(document) {
				return
			}
		}
	}
}

// passes reports whether a document matches, and leads to a match along each relationship that intersects.
func (r *Run) passes(selection *query.Selection, document doc.Value) bool {
	if !selection.Matches(document, r.query.Languages) {
		return false
	}
	for _, include := range selection.Includes {
		if include.Intersect && !r.leadsToMatch(include, document) {
			return false
		}
	}
	return true
}

func (r *Run) leadsToMatch(include *query.Include, document doc.Value) bool {
	for related := range r.related(include.Relationship, document) {
		if r.passes(&include.Selection, related) {
			return true
		}
	}
	return false
}

// related visits the documents to which a relationship leads from document.
func (r *Run) related(relationship *schema.Relationship, document doc.Value) iter.Seq[doc.Value] {
	return func(yield func(doc.Value) bool) {
		if relationship.Direct() {
			for ref := range document.Member(relationship.Field.Name).Each() {
				if found := r.get(relationship.Target, ref.Text()); !r.proceed() || found != nil && !yield(found) {
					return
				}
			}
			return
		}
		for _, owner := range r.owners {
			for found := range r.pointingAt(relationship, owner, refOf(document)) {
				if !yield(found) {
					return
				}
			}
		}
	}
}

func (r *Run) pointingAt(relationship *schema.Relationship, owner string, ref []byte) iter.Seq[doc.Value] {
	target, field := relationship.Target, relationship.Field
	if table, indexed := r.table(target).(IndexedTable); indexed && field.Is(schema.Indexed) {
		term := field.AppendTextTerm(nil, ref)
		return r.named(target, owner, namesIn(table, owner, field, []Span{{term, term}}))
	}
	filter := query.Selection{Filters: []query.Filter{{Field: field, Tests: []query.Test{{Op: query.Equals, Text: ref}}}}}
	return func(yield func(doc.Value) bool) {
		for document := range r.scan(target, owner, nil) {
			if filter.Matches(document, nil) && !yield(document) {
				return
			}
		}
	}
}

// likely visits an owner's documents that may pass the selection's own filters, some of them twice.
func (r *Run) likely(selection *query.Selection, owner string) iter.Seq[doc.Value] {
	own := query.Selection{Resource: selection.Resource, Filters: selection.Filters, Searches: selection.Searches}
	if names, narrowed := r.candidates(&own, owner); narrowed {
		return r.named(selection.Resource, owner, slices.Values(names))
	}
	return r.scan(selection.Resource, owner, nil)
}
