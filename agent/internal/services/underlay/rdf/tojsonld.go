package rdf

import (
	"encoding/json"
	"io"
	"strings"
)

// ToJSONLD converts the canonical N-Quads that are written to it into expanded JSON-LD. Close ends the document.
func ToJSONLD(w io.Writer) io.WriteCloser {
	return &converter{w: w, text: []byte("["), add: (*converter).addJSONLD, end: func(j *converter) { j.closeNode(true) }}
}

// JSONLDValues gives the values of one property in expanded form.
func JSONLDValues(terms []Term) (values []json.RawMessage) {
	for _, term := range terms {
		var j converter
		j.putObject(term)
		values = append(values, j.text)
	}
	return values
}

// putString writes a term's value between two pieces of JSON.
func (j *converter) putString(before string, term Term, after string) {
	j.text = append(appendJSONString(append(j.text, before...), term.Value()), after...)
}

func (j *converter) closeNode(andGraph bool) {
	if j.last.Subject != "" {
		j.put("]}")
	}
	if andGraph && j.last.Graph != "" {
		j.put("]}")
	}
}

// addJSONLD leaves the statement's array, node and graph open for the next.
func (j *converter) addJSONLD(quad Quad) {
	const typeKey Term = "@type"
	if quad.Predicate == Type && !quad.Object.IsLiteral() {
		quad.Predicate = typeKey
	}
	switch newGraph := quad.Graph != j.last.Graph; {
	case newGraph || quad.Subject != j.last.Subject:
		if j.closeNode(newGraph); j.last.Subject != "" {
			j.put(",\n")
		}
		if newGraph && quad.Graph != "" {
			j.putString(`{"@id":`, quad.Graph, `,"@graph":[`)
		}
		j.putString(`{"@id":`, quad.Subject, ",")
		j.putString("", quad.Predicate, ":[")
	case quad.Predicate != j.last.Predicate:
		j.putString("],", quad.Predicate, ":[")
	default:
		j.put(",")
	}
	if j.last = quad; quad.Predicate == typeKey {
		j.putString("", quad.Object, "")
	} else {
		j.putObject(quad.Object)
	}
}

func (j *converter) putObject(object Term) {
	if object.IsLiteral() {
		j.putLiteral(object)
	} else {
		j.putString(`{"@id":`, object, "}")
	}
}

func (j *converter) putLiteral(literal Term) {
	j.putString(`{"@value":`, literal, "")
	suffix := string(literal[strings.LastIndexByte(string(literal), '"')+1:])
	if datatype, typed := strings.CutPrefix(suffix, "^^"); typed {
		j.putString(`,"@type":`, Term(datatype), "")
	} else if suffix != "" {
		j.put(`,"@language":"`, suffix[1:], `"`)
	}
	j.put("}")
}
