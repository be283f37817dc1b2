package engine

import (
	"slices"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

const (
	maxLinked      = 10000
	maxAnswerBytes = 4 << 20
)

// answer is a body in the making.
type answer struct {
	*Run
	body doc.Value
	// primary holds the refs that are not repeated in "linked".
	primary map[string]bool
	linked  int
}

// Render writes the body of an answer: the documents, those linked to them, and meta unless that is nil.
func (r *Run) Render(documents []doc.Value, meta *query.Meta) ([]byte, error) {
	const roomForMeta = 1024
	q, size := r.query, roomForMeta
	for _, document := range documents {
		size += len(document) + 1
	}
	a := &answer{Run: r, body: append(make(doc.Value, 0, min(size, maxAnswerBytes)), '{')}
	if !q.MetaOnly {
		a.addDocuments(q.Resource.Name, &q.Selection, documents)
	}
	if !q.MetaOnly && len(q.Includes) > 0 {
		a.primary = map[string]bool{}
		for _, document := range documents {
			a.primary[string(refOf(document))] = true
		}
		a.body = a.body.With("linked", doc.Value("{"))
		a.addLinked(&q.Selection, documents)
		a.body = append(a.body, '}')
	}
	if meta != nil {
		a.body = a.body.With("meta", doc.Of(meta))
	}
	return append(a.body, '}', '\n'), r.err
}

func (a *answer) addLinked(selection *query.Selection, from []doc.Value) {
	for _, include := range selection.Includes {
		documents := a.follow(include, from)
		if include.Returned {
			a.addDocuments(include.Path, &include.Selection, slices.DeleteFunc(slices.Clone(documents), func(document doc.Value) bool {
				return include.Resource == a.query.Resource && a.primary[string(refOf(document))]
			}))
		}
		a.addLinked(&include.Selection, documents)
	}
}

// follow gives the matches that are one step from any of the documents, in order and each once.
func (a *answer) follow(include *query.Include, from []doc.Value) (documents []doc.Value) {
	var hits []hit
	seen := map[string]bool{}
	for _, document := range from {
		for related := range a.related(include.Relationship, document) {
			if seen[string(refOf(related))] || !a.passes(&include.Selection, related) {
				continue
			}
			if a.linked++; a.linked > maxLinked {
				a.err = route.BadRequest("the includes reach more than %d documents, which is the limit: lower perPage, filter %s, or browse %s on their own",
					maxLinked, include.Path, include.Resource.Name)
				return nil
			}
			seen[string(refOf(related))] = true
			hits = append(hits, hit{a.appendKey(nil, include.Sort, related), related})
		}
	}
	for _, found := range sortHits(hits) {
		documents = append(documents, found.document)
	}
	return documents
}

func (a *answer) addDocuments(key string, selection *query.Selection, documents []doc.Value) {
	a.body = a.body.With(key, doc.Value("["))
	for i, document := range documents {
		if i > 0 {
			a.body = append(a.body, ',')
		}
		if a.addDocument(selection, document); len(a.body) > maxAnswerBytes {
			a.err = route.BadRequest("the answer would be over %d MiB, which is the limit: ask for fewer documents, or for some fields only", maxAnswerBytes>>20)
			return
		}
	}
	a.body = append(a.body, ']')
}

// withEmptyLinks gives [] for an unset list of refs that an include follows. Without the field, the
// vendor's JavaScript SDK takes every linked document for the document's own.
func withEmptyLinks(selection *query.Selection, document doc.Value) doc.Value {
	for _, include := range selection.Includes {
		if link := include.Relationship; link.Direct() && link.Field.Shape == schema.List && document.Member(link.Field.Name) == nil {
			document = append(slices.Clone(document[:len(document)-1]).With(link.Field.Name, doc.Value("[]")), '}')
		}
	}
	return document
}

func (a *answer) addDocument(selection *query.Selection, document doc.Value) {
	languages, fields := a.query.Languages, selection.Fields
	document = withEmptyLinks(selection, document)
	if fields == nil && languages == nil {
		a.body = append(a.body, document...)
		return
	}
	if fields == nil {
		fields = selection.Resource.Fields
	}
	a.body = append(a.body, '{')
	for _, field := range fields {
		spent := field.Shape == schema.ByLanguage && slices.ContainsFunc(fields, func(other *schema.Field) bool {
			return other.LocalisedBy == field.Name && query.Translation(document, other, languages) != nil
		})
		if value := query.Value(document, field, languages); value != nil && !spent {
			a.body = a.body.With(field.Name, value)
		}
	}
	a.body = append(a.body, '}')
}
