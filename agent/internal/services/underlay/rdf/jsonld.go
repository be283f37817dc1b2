package rdf

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/services/underlay/jsonld"
)

const (
	rdfFirst   Term = "<" + rdfNamespace + "first>"
	rdfRest    Term = "<" + rdfNamespace + "rest>"
	rdfNil     Term = "<" + rdfNamespace + "nil>"
	rdfJSON    Term = "<" + rdfNamespace + "JSON>"
	xsdBoolean Term = "<" + xsdNamespace + "boolean>"
	xsdDouble  Term = "<" + xsdNamespace + "double>"

	// malformed stands for what RDF cannot hold. A statement that has it is dropped.
	malformed Term = "?"
)

// ParseJSONLD reads a document, as section 8 of "JSON-LD 1.1 Processing Algorithms and API" says.
func ParseJSONLD(text []byte, options jsonld.Options) (Dataset, error) {
	nodes, err := jsonld.Expand(text, options)
	if err != nil {
		return nil, err
	}
	f := &flattener{labels: map[string]Term{}, indexes: map[[2]Term]string{}, drop: options.Drop}
	f.nodes(nodes, "")
	return f.quads, f.err
}

// flattener turns expanded JSON-LD into statements.
type flattener struct {
	collector
	labels map[string]Term
	blanks int
	// indexes is the "@index" of each node that has one, by its graph and itself.
	indexes map[[2]Term]string
	drop    func(why string)
	err     error
}

func (f *flattener) emit(quad Quad) {
	if f.err == nil && !quad.isMalformed() {
		f.err = f.add(quad)
	}
}

func (q Quad) isMalformed() bool {
	return q.Subject == malformed || q.Predicate == malformed || q.Object == malformed || q.Graph == malformed
}

func (f *flattener) newBlank() Term {
	f.blanks++
	return Term("_:b" + strconv.Itoa(f.blanks))
}

func (f *flattener) iri(address string) Term {
	term, err := IRI(address)
	switch {
	case err != nil:
		f.drop(err.Error())
	case strings.Count(address, "#") > 1:
		f.drop(fmt.Sprintf(`the IRI %.80q cannot hold a second "#": write it as %%23`, address))
	default:
		return term
	}
	return malformed
}

func (f *flattener) resource(id string) Term {
	term, known := f.labels[id]
	if !known {
		if strings.HasPrefix(id, "_:") {
			term = f.newBlank()
		} else {
			term = f.iri(id)
		}
		f.labels[id] = term
	}
	return term
}

func (f *flattener) predicate(property string) Term {
	term := f.resource(property)
	if term.IsBlank() {
		f.drop(fmt.Sprintf("the property %.80q is a blank node, which RDF does not allow: give it an IRI", property))
		return malformed
	}
	return term
}

// nodes lets go of each, so that its memory can serve for the statements.
func (f *flattener) nodes(items []*jsonld.Item, graph Term) {
	for i, item := range items {
		f.object(item, graph, false)
		items[i] = nil
	}
}

// object emits the statements within a node, list or value, and returns the term that stands for it.
// A list that no statement links to has none of its own.
func (f *flattener) object(item *jsonld.Item, graph Term, linked bool) Term {
	switch {
	case item.Has(jsonld.Value):
		return f.literal(item)
	case item.Has(jsonld.List):
		return f.list(item.List, graph, linked)
	}
	subject := f.subject(item, graph)
	for _, name := range item.Types {
		f.emit(Quad{subject, Type, f.resource(name), graph})
	}
	for _, property := range item.Properties {
		for i, value := range property.Values {
			quad := Quad{Subject: subject, Predicate: f.predicate(property.IRI), Graph: graph}
			if quad.Object = f.object(value, graph, !quad.isMalformed()); property.Reversed {
				quad.Subject, quad.Object = quad.Object, quad.Subject
			}
			f.emit(quad)
			property.Values[i] = nil
		}
	}
	f.nodes(item.Graph, subject)
	f.nodes(item.Included, graph)
	return subject
}

func (f *flattener) subject(node *jsonld.Item, graph Term) Term {
	if !node.Has(jsonld.ID) {
		return f.newBlank()
	}
	subject := f.resource(node.ID)
	if key := [2]Term{graph, subject}; node.Has(jsonld.Index) && subject != malformed {
		if other, has := f.indexes[key]; has && other != node.Index && f.err == nil {
			f.err = fmt.Errorf("conflicting indexes: %.80q has both %.80q and %.80q", node.ID, other, node.Index)
		}
		f.indexes[key] = node.Index
	}
	return subject
}

func (f *flattener) list(items []*jsonld.Item, graph Term, linked bool) Term {
	rest := rdfNil
	for _, item := range slices.Backward(items) {
		cell := malformed
		if linked {
			cell = f.newBlank()
		}
		f.emit(Quad{cell, rdfFirst, f.object(item, graph, linked), graph})
		f.emit(Quad{cell, rdfRest, rest, graph})
		rest = cell
	}
	return rest
}

func (f *flattener) literal(item *jsonld.Item) Term {
	var datatype Term
	if item.Has(jsonld.Type) {
		if item.Types[0] == "@json" {
			return Typed(string(appendCanonicalJSON(nil, item.Value)), rdfJSON)
		}
		if datatype = f.iri(item.Types[0]); datatype == malformed {
			return malformed
		}
	}
	switch value := item.Value.(type) {
	case bool:
		return Typed(strconv.FormatBool(value), cmp.Or(datatype, xsdBoolean))
	case float64:
		if value != math.Trunc(value) || math.Abs(value) >= 1e21 || datatype == xsdDouble {
			return Typed(canonicalDouble(value), cmp.Or(datatype, xsdDouble))
		}
		return Typed(strconv.FormatFloat(withoutMinusZero(value), 'f', 0, 64), cmp.Or(datatype, Integer))
	}
	text, _ := item.Value.(string)
	switch {
	case !item.Has(jsonld.Language):
		return Typed(text, cmp.Or(datatype, xsdString))
	case !isLanguage(item.Language):
		f.drop(fmt.Sprintf("%.80q is not a language such as en or pt-BR", item.Language))
		return malformed
	}
	return Literal(text) + "@" + Term(strings.ToLower(item.Language))
}
