package rdf

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/piprate/json-gold/ld"
)

const (
	rdfFirst   Term = "<" + rdfNamespace + "first>"
	rdfRest    Term = "<" + rdfNamespace + "rest>"
	rdfNil     Term = "<" + rdfNamespace + "nil>"
	rdfJSON    Term = "<" + rdfNamespace + "JSON>"
	xsdBoolean Term = "<" + xsdNamespace + "boolean>"
	xsdDouble  Term = "<" + xsdNamespace + "double>"
)

// flattener turns expanded JSON-LD into statements. json-gold's own conversion takes quadratic
// time over a property's values, and silently drops IRIs that do not look like web addresses to it.
type flattener struct {
	collector
	labels map[string]Term
	blanks int
	err    error
}

func quadsOfExpanded(nodes []any) (Dataset, error) {
	f := &flattener{labels: map[string]Term{}}
	for node := range draining(nodes) {
		f.object(node, "")
	}
	return f.quads, f.err
}

// draining lets go of each item, so that its memory can serve for the statements.
func draining(items []any) iter.Seq[any] {
	return func(yield func(any) bool) {
		for i, item := range items {
			if items[i] = nil; !yield(item) {
				return
			}
		}
	}
}

func (f *flattener) fail(err error) {
	if f.err == nil {
		f.err = err
	}
}

func (f *flattener) emit(subject, predicate, object, graph Term) {
	if f.err == nil {
		f.err = f.add(Quad{subject, predicate, object, graph})
	}
}

func (f *flattener) newBlank() Term {
	f.blanks++
	return Term("_:b" + strconv.Itoa(f.blanks))
}

func (f *flattener) iri(address string) Term {
	term, err := definedIRI(address)
	f.fail(err)
	return term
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
		f.fail(fmt.Errorf("the property %.80q is a blank node, which RDF does not allow: give it an IRI", property))
	}
	return term
}

// object emits the statements within a node, list or value, and returns the term that stands for it.
func (f *flattener) object(item any, graph Term) Term {
	fields := item.(map[string]any)
	if _, isValue := fields["@value"]; isValue {
		return f.literal(fields)
	}
	if items, isList := fields["@list"].([]any); isList {
		return f.list(items, graph)
	}
	var subject Term
	if id, named := fields["@id"].(string); named {
		subject = f.resource(id)
	} else {
		subject = f.newBlank()
	}
	for property, values := range fields {
		f.property(subject, property, values, graph)
	}
	return subject
}

func (f *flattener) property(subject Term, property string, values any, graph Term) {
	for value := range draining(ld.Arrayify(values)) {
		switch property {
		case "@type":
			f.emit(subject, Type, f.resource(value.(string)), graph)
		case "@graph":
			f.object(value, subject)
		case "@included":
			f.object(value, graph)
		case "@reverse":
			for reversed, nodes := range value.(map[string]any) {
				for _, node := range ld.Arrayify(nodes) {
					f.emit(f.object(node, graph), f.predicate(reversed), subject, graph)
				}
			}
		default:
			if !ld.IsKeyword(property) {
				f.emit(subject, f.predicate(property), f.object(value, graph), graph)
			}
		}
	}
}

func (f *flattener) list(items []any, graph Term) Term {
	rest := rdfNil
	for _, item := range slices.Backward(items) {
		cell := f.newBlank()
		f.emit(cell, rdfFirst, f.object(item, graph), graph)
		f.emit(cell, rdfRest, rest, graph)
		rest = cell
	}
	return rest
}

func (f *flattener) literal(fields map[string]any) Term {
	var datatype Term
	if name, typed := fields["@type"].(string); name == "@json" {
		return Typed(string(appendCanonicalJSON(nil, fields["@value"])), rdfJSON)
	} else if typed {
		datatype = f.iri(name)
	}
	switch value := fields["@value"].(type) {
	case bool:
		return Typed(strconv.FormatBool(value), cmp.Or(datatype, xsdBoolean))
	case float64:
		if value != math.Trunc(value) || math.Abs(value) >= 1e21 || datatype == xsdDouble {
			return Typed(ld.GetCanonicalDouble(value), cmp.Or(datatype, xsdDouble))
		}
		return Typed(strconv.FormatFloat(withoutMinusZero(value), 'f', 0, 64), cmp.Or(datatype, Integer))
	}
	text := fields["@value"].(string)
	language, tagged := fields["@language"].(string)
	if !tagged {
		return Typed(text, cmp.Or(datatype, xsdString))
	}
	if !isLanguage(language) {
		f.fail(fmt.Errorf("%.80q is not a language such as en or pt-BR", language))
	}
	return Literal(text) + "@" + Term(strings.ToLower(language))
}

func withoutMinusZero(number float64) float64 {
	if number == 0 {
		return 0
	}
	return number
}

// appendCanonicalJSON follows RFC 8785.
func appendCanonicalJSON(text []byte, value any) []byte {
	switch value := value.(type) {
	case string:
		return appendJSONString(text, value)
	case []any:
		text = append(text, '[')
		for _, item := range value {
			text = append(appendCanonicalJSON(text, item), ',')
		}
		return append(bytes.TrimSuffix(text, []byte(",")), ']')
	case map[string]any:
		text = append(text, '{')
		for _, key := range slices.SortedFunc(maps.Keys(value), compareUTF16) {
			text = append(appendCanonicalJSON(append(appendJSONString(text, key), ':'), value[key]), ',')
		}
		return append(bytes.TrimSuffix(text, []byte(",")), '}')
	case float64:
		number, _ := json.Marshal(withoutMinusZero(value)) // It came from JSON, so it is finite.
		return append(text, number...)
	case bool:
		return strconv.AppendBool(text, value)
	}
	return append(text, "null"...)
}

func compareUTF16(a, b string) int {
	return slices.Compare(utf16.Encode([]rune(a)), utf16.Encode([]rune(b)))
}

func appendJSONString(text []byte, value string) []byte {
	text = append(text, '"')
	for i := range len(value) {
		if c := value[i]; c >= ' ' && c != '"' && c != '\\' {
			text = append(text, c)
		} else if known := strings.IndexByte(escapedCharacters, c); known >= 0 {
			text = append(text, '\\', escapeLetters[known])
		} else {
			text = fmt.Appendf(text, `\u%04x`, c)
		}
	}
	return append(text, '"')
}
