package rdf

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// rdfjsTerm is a term of the RDF/JS data model, in which a dataset is a JSON array of quads.
type rdfjsTerm struct {
	TermType string     `json:"termType"`
	Value    string     `json:"value"`
	Language *string    `json:"language,omitempty"`
	Datatype *rdfjsTerm `json:"datatype,omitempty"`
}

type rdfjsQuad struct {
	Subject   rdfjsTerm `json:"subject"`
	Predicate rdfjsTerm `json:"predicate"`
	Object    rdfjsTerm `json:"object"`
	Graph     rdfjsTerm `json:"graph"`
}

func rdfjsOf(term Term) rdfjsTerm {
	switch {
	case term == "":
		return rdfjsTerm{TermType: "DefaultGraph"}
	case term.IsIRI():
		return rdfjsTerm{TermType: "NamedNode", Value: term.Value()}
	case term.IsBlank():
		return rdfjsTerm{TermType: "BlankNode", Value: string(term[len("_:"):])}
	}
	language, datatype := "", xsdString
	if suffix := string(term[strings.LastIndexByte(string(term), '"')+1:]); strings.HasPrefix(suffix, "@") {
		language, datatype = suffix[1:], "<"+rdfNamespace+"langString>"
	} else if suffix != "" {
		datatype = Term(suffix[len("^^"):])
	}
	return rdfjsTerm{TermType: "Literal", Value: term.Value(), Language: &language, Datatype: new(rdfjsOf(datatype))}
}

// spelled is the term as in N-Quads. No text within it can end it early.
func (t rdfjsTerm) spelled() (Term, error) {
	switch t.TermType {
	case "NamedNode":
		return IRI(t.Value)
	case "BlankNode": // Its label may be any text.
		return Term(fmt.Sprintf("_:b%x", strings.TrimPrefix(t.Value, "_:"))), nil
	case "DefaultGraph", "":
		return "", nil
	case "Literal":
		switch {
		case t.Language != nil && *t.Language != "":
			if !isLanguage(*t.Language) {
				return "", fmt.Errorf("%.80q is not a language such as en or pt-BR", *t.Language)
			}
			return Literal(t.Value) + "@" + Term(*t.Language), nil
		case t.Datatype != nil:
			datatype, err := IRI(t.Datatype.Value)
			return Typed(t.Value, datatype), err
		}
		return Literal(t.Value), nil
	}
	return "", fmt.Errorf("a dataset cannot hold a term of the type %.40q", t.TermType)
}

func (q rdfjsQuad) quad() (quad Quad, err error) {
	var terms [4]Term
	for i, term := range [...]rdfjsTerm{q.Subject, q.Predicate, q.Object, q.Graph} {
		if terms[i], err = term.spelled(); err != nil {
			return quad, err
		}
	}
	quad = Quad{terms[0], terms[1], terms[2], terms[3]}
	if !quad.Subject.IsIRI() && !quad.Subject.IsBlank() || !quad.Predicate.IsIRI() || quad.Object == "" || quad.Graph.IsLiteral() {
		return quad, errors.New("it needs a node as its subject, an IRI as its predicate, and an object: for JSON-LD, use application/ld+json")
	}
	return quad, nil
}

// ParseRDFJS reads a JSON array of RDF/JS quads.
func ParseRDFJS(text io.Reader) (Dataset, error) {
	var found collector
	decoder := json.NewDecoder(text)
	if first, _ := decoder.Token(); first != json.Delim('[') {
		return nil, errors.New("it must be an array of RDF/JS quads: for JSON-LD, use application/ld+json")
	}
	for decoder.More() {
		var read rdfjsQuad
		var quad Quad
		number, err := len(found.quads)+1, decoder.Decode(&read)
		if err == nil {
			quad, err = read.quad()
		}
		if err == nil {
			err = found.add(quad)
		}
		if err != nil {
			return nil, fmt.Errorf("quad %d: %w", number, err)
		}
	}
	_, unclosed := decoder.Token()
	if _, after := decoder.Token(); unclosed != nil || !errors.Is(after, io.EOF) {
		return nil, errors.New("the text does not end where its array does")
	}
	return found.quads, nil
}

// ToRDFJS converts the canonical N-Quads that are written to it into a JSON array of RDF/JS quads. Close ends the array.
func ToRDFJS(w io.Writer) io.WriteCloser {
	return &converter{w: w, text: []byte("["), add: (*converter).addRDFJS}
}

func (j *converter) addRDFJS(quad Quad) {
	if j.last.Subject != "" {
		j.put(",\n")
	}
	encoded, _ := json.Marshal(rdfjsQuad{rdfjsOf(quad.Subject), rdfjsOf(quad.Predicate), rdfjsOf(quad.Object), rdfjsOf(quad.Graph)})
	j.text, j.last = append(j.text, encoded...), quad
}
