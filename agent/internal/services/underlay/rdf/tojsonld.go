package rdf

import (
	"bytes"
	"io"
	"strings"
)

// ToJSONLD converts the canonical N-Quads that are written to it into expanded JSON-LD, holding
// only one line at a time. Close ends the document.
func ToJSONLD(w io.Writer) io.WriteCloser { return &jsonldWriter{w: w, text: []byte("[")} }

type jsonldWriter struct {
	w          io.Writer
	line, text []byte
	// last is the previous statement, whose array, node and graph are still open.
	last Quad
}

func (j *jsonldWriter) Write(p []byte) (int, error) {
	for piece := range bytes.Lines(p) {
		if j.line = append(j.line, piece...); piece[len(piece)-1] != '\n' {
			break
		}
		quad, err := parseLine(string(j.line[:len(j.line)-1]))
		if err != nil {
			return 0, err
		}
		j.line = j.line[:0]
		j.add(quad)
	}
	_, err := j.w.Write(j.text)
	j.text = j.text[:0]
	return len(p), err
}

func (j *jsonldWriter) Close() error {
	j.closeNode(true)
	j.put("]\n")
	_, err := j.w.Write(j.text)
	return err
}

func (j *jsonldWriter) put(parts ...string) {
	for _, part := range parts {
		j.text = append(j.text, part...)
	}
}

// putString writes a term's value between two pieces of JSON.
func (j *jsonldWriter) putString(before string, term Term, after string) {
	j.text = append(appendJSONString(append(j.text, before...), term.Value()), after...)
}

func (j *jsonldWriter) closeNode(andGraph bool) {
	if j.last.Subject != "" {
		j.put("]}")
	}
	if andGraph && j.last.Graph != "" {
		j.put("]}")
	}
}

func (j *jsonldWriter) add(quad Quad) {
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
	switch j.last = quad; {
	case quad.Predicate == typeKey:
		j.putString("", quad.Object, "")
	case quad.Object.IsLiteral():
		j.putLiteral(quad.Object)
	default:
		j.putString(`{"@id":`, quad.Object, "}")
	}
}

func (j *jsonldWriter) putLiteral(literal Term) {
	j.putString(`{"@value":`, literal, "")
	suffix := string(literal[strings.LastIndexByte(string(literal), '"')+1:])
	if datatype, typed := strings.CutPrefix(suffix, "^^"); typed {
		j.putString(`,"@type":`, Term(datatype), "")
	} else if suffix != "" {
		j.put(`,"@language":"`, suffix[1:], `"`)
	}
	j.put("}")
}
