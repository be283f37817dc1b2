// Package rdf reads and writes RDF datasets as N-Quads and JSON-LD, and gives them their canonical form
// (RDFC-1.0, which was URDNA2015). It opens no file and no connection.
package rdf

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode/utf8"

	"webdm/agent/internal/services/underlay/jsonld"
)

const (
	// MaxBytes bounds a dataset as N-Quads, and maxLine one statement.
	MaxBytes, maxLine = 16 << 20, 1 << 20
	maxQuads          = 100_000
	maxBlankNodes     = 50_000

	rdfNamespace = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
	xsdNamespace = "http://www.w3.org/2001/XMLSchema#"
)

// The terms rdf:type, xsd:integer and xsd:dateTime.
const (
	Type      Term = "<" + rdfNamespace + "type>"
	Integer   Term = "<" + xsdNamespace + "integer>"
	DateTime  Term = "<" + xsdNamespace + "dateTime>"
	xsdString Term = "<" + xsdNamespace + "string>"
)

// ErrTooLarge is wrapped by each error about a limit on size.
var ErrTooLarge = jsonld.ErrTooLarge

func tooLarge(limit int, unit string) error {
	return fmt.Errorf("%w: the limit is %d %s, so split it, or store it as a file", ErrTooLarge, limit, unit)
}

func errLongStatement() error { return tooLarge(maxLine, "bytes in one statement") }

// Term is an IRI, a blank node or a literal, spelled as in canonical N-Quads.
// Equal terms are equal strings, and sort as their lines do.
type Term string

// Quad is one statement. Graph is empty for the default graph.
type Quad struct{ Subject, Predicate, Object, Graph Term }

// Dataset is a list of statements.
type Dataset []Quad

// IsIRI reports whether t is an IRI.
func (t Term) IsIRI() bool { return t != "" && t[0] == '<' }

// IsBlank reports whether t is a blank node.
func (t Term) IsBlank() bool { return t != "" && t[0] == '_' }

// IsLiteral reports whether t is a literal.
func (t Term) IsLiteral() bool { return t != "" && t[0] == '"' }

// Value is an IRI without its brackets, a literal's text, or a blank node with its "_:".
func (t Term) Value() string {
	switch {
	case t.IsIRI():
		return string(t[1 : len(t)-1])
	case t.IsLiteral():
		text, _ := unescape(string(t[1:strings.LastIndexByte(string(t), '"')]))
		return text
	}
	return string(t)
}

// IRI checks that address is absolute, and that N-Quads can hold it.
func IRI(address string) (Term, error) {
	return Term("<" + address + ">"), checkIRI(address)
}

var barredFromIRI = [256]bool{'<': true, '>': true, '"': true, '{': true, '}': true, '|': true, '^': true, '`': true, '\\': true}

func checkIRI(address string) error {
	for i := range len(address) {
		if c := address[i]; c <= ' ' || barredFromIRI[c] {
			return fmt.Errorf("the IRI %.80q cannot hold %q: write it as %%%02X", address, c, c)
		}
	}
	for i := range len(address) {
		c := address[i]
		if c == ':' && i > 0 {
			return nil
		}
		if !isLetter(c) && (i == 0 || !isDigit(c) && c != '+' && c != '-' && c != '.') {
			break
		}
	}
	return fmt.Errorf("the IRI %.80q is relative: give it in full, as in https://example.org/a", address)
}

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }
func isDigit(c byte) bool  { return c >= '0' && c <= '9' }

// Literal is a string with no language.
func Literal(text string) Term {
	if !needsEscapes(text) {
		return Term(`"` + text + `"`)
	}
	quoted := append(make([]byte, 0, len(text)+16), '"')
	for _, r := range text {
		if i := strings.IndexRune(escapedCharacters, r); i >= 0 {
			quoted = append(quoted, '\\', escapeLetters[i])
		} else if r < ' ' || r == 0x7F || r == 0xFFFE || r == 0xFFFF {
			quoted = fmt.Appendf(quoted, `\u%04X`, r)
		} else {
			quoted = utf8.AppendRune(quoted, r)
		}
	}
	return Term(append(quoted, '"'))
}

// Typed is a literal of that datatype.
func Typed(text string, datatype Term) Term {
	if datatype == xsdString {
		return Literal(text)
	}
	return Literal(text) + "^^" + datatype
}

const escapedCharacters, escapeLetters = "\b\t\n\f\r\"\\", `btnfr"\`

// needsEscapes may say yes in vain: 0xEF begins U+FFFE and U+FFFF, among others.
func needsEscapes(text string) bool {
	for i := range len(text) {
		if c := text[i]; c < ' ' || c == '"' || c == '\\' || c == 0x7F || c == 0xEF {
			return true
		}
	}
	return false
}

func unescape(escaped string) (string, error) {
	before, rest, found := strings.Cut(escaped, `\`)
	if !found {
		return escaped, nil
	}
	text := append(make([]byte, 0, len(escaped)), before...)
	for found {
		r, length := escapeAt(rest)
		if length == 0 {
			return "", fmt.Errorf(`%q does not begin an escape: write a backslash as two, and a character as \uXXXX or \UXXXXXXXX`, `\`+rest[:min(len(rest), 9)])
		}
		before, rest, found = strings.Cut(rest[length:], `\`)
		text = append(utf8.AppendRune(text, r), before...)
	}
	return string(text), nil
}

// escapeAt reads what follows a backslash. The length is 0 if that is no escape.
func escapeAt(text string) (r rune, length int) {
	if text == "" {
		return 0, 0
	}
	if i := strings.IndexByte(escapeLetters+"'", text[0]); i >= 0 {
		return rune((escapedCharacters + "'")[i]), 1
	}
	if length = 5; text[0] == 'U' {
		length = 9
	}
	if text[0]|0x20 != 'u' || len(text) < length {
		return 0, 0
	}
	code, err := strconv.ParseUint(text[1:length], 16, 31)
	if err != nil || !utf8.ValidRune(rune(code)) {
		return 0, 0
	}
	return rune(code), length
}

// AppendTo adds the statement as a line of N-Quads.
func (q Quad) AppendTo(line []byte) []byte {
	line = append(append(line, q.Subject...), ' ')
	line = append(append(line, q.Predicate...), ' ')
	line = append(append(line, q.Object...), ' ')
	if q.Graph != "" {
		line = append(append(line, q.Graph...), ' ')
	}
	return append(line, ".\n"...)
}

func (q Quad) length() int {
	return len(q.Subject) + len(q.Predicate) + len(q.Object) + len(q.Graph) + len("    .\n")
}

func compareQuads(a, b Quad) int {
	if order := strings.Compare(string(a.Subject), string(b.Subject)); order != 0 {
		return order
	}
	if order := strings.Compare(string(a.Predicate), string(b.Predicate)); order != 0 {
		return order
	}
	if order := strings.Compare(string(a.Object), string(b.Object)); order != 0 {
		return order
	}
	return strings.Compare(string(a.Graph), string(b.Graph))
}

// collector gathers a dataset within the limits.
type collector struct {
	quads Dataset
	bytes int
}

func (c *collector) add(quad Quad) error {
	switch c.bytes += quad.length(); {
	case quad.length() > maxLine:
		return errLongStatement()
	case c.bytes > MaxBytes+maxQuads: // The length counts a space before a graph that may not be there.
		return tooLarge(MaxBytes, "bytes as N-Quads")
	case len(c.quads) == maxQuads:
		return tooLarge(maxQuads, "statements")
	}
	c.quads = append(c.quads, quad)
	return nil
}

// NQuads reads the statements in their order, without a copy of them all.
func (d Dataset) NQuads() io.Reader { return &lineReader{quads: d} }

type lineReader struct {
	quads           Dataset
	buffer, pending []byte
}

func (r *lineReader) Read(p []byte) (int, error) {
	if len(r.pending) == 0 {
		if len(r.quads) == 0 {
			return 0, io.EOF
		}
		for r.buffer = r.buffer[:0]; len(r.quads) > 0 && len(r.buffer) <= min(len(p), 32<<10); r.quads = r.quads[1:] {
			r.buffer = r.quads[0].AppendTo(r.buffer)
		}
		r.pending = r.buffer
	}
	n := copy(p, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}
