package rdf

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"
)

// ParseNQuads reads a document. An error names its line.
func ParseNQuads(text io.Reader) (Dataset, error) {
	var found collector
	var canonical []byte
	lines := bufio.NewScanner(text)
	lines.Buffer(make([]byte, 32<<10), maxLine)
	lines.Split(scanLine)
	number := 1
	for ; lines.Scan(); number++ {
		line := lines.Text()
		quad, err := parseLine(line)
		if err == nil && quad.Subject != "" {
			// Terms share their line's memory, so a line that was spelled otherwise is not kept.
			canonical = quad.AppendTo(canonical[:0])
			if tidy := canonical[:len(canonical)-1]; string(tidy) != line {
				quad, _ = parseLine(string(tidy))
			}
			err = found.add(quad)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return nil, fmt.Errorf("line %d: %w", number, errLongStatement())
	}
	return found.quads, lines.Err()
}

// scanLine ends a line at LF, CRLF or CR.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, err error) {
	const window = 1024 // Keeps the search for one kind of end from running far past the other.
	for start := 0; start < len(data); start += window {
		part := data[start:min(start+window, len(data))]
		part, _, hasLF := bytes.Cut(part, []byte("\n"))
		part, _, hasCR := bytes.Cut(part, []byte("\r"))
		switch end := start + len(part); {
		case hasCR && end+1 == len(data) && !atEOF:
			return 0, nil, nil
		case hasCR && bytes.HasPrefix(data[end:], []byte("\r\n")):
			return end + 2, data[:end], nil
		case hasCR || hasLF:
			return end + 1, data[:end], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// scanner reads the terms of one line. After an error it reads nothing more.
type scanner struct {
	rest string
	err  error
}

// parseLine gives the zero Quad for a line with no statement.
func parseLine(line string) (quad Quad, err error) {
	if !utf8.ValidString(line) {
		return quad, errors.New("the text is not UTF-8: save it as UTF-8")
	}
	s := scanner{rest: line}
	if s.atEnd() {
		return quad, nil
	}
	quad.Subject = s.term("<_", "a subject, which is an <IRI> or a _:blank node")
	quad.Predicate = s.term("<", "a predicate, which is an <IRI>")
	quad.Object = s.term(`<_"`, `an object, which is an <IRI>, a _:blank node or a "literal"`)
	if !s.take(".") {
		quad.Graph = s.term("<_", "a graph or the closing full stop")
		if !s.take(".") {
			s.expected("the closing full stop")
		}
	}
	if !s.atEnd() {
		s.expected("the end of the line")
	}
	return quad, s.err
}

func (s *scanner) skipSpaces() {
	for s.rest != "" && (s.rest[0] == ' ' || s.rest[0] == '\t') {
		s.rest = s.rest[1:]
	}
}

func (s *scanner) atEnd() bool {
	s.skipSpaces()
	return s.rest == "" || s.rest[0] == '#'
}

func (s *scanner) take(prefix string) (found bool) {
	s.skipSpaces()
	s.rest, found = strings.CutPrefix(s.rest, prefix)
	return found
}

func (s *scanner) fail(err error) Term {
	if s.err == nil {
		s.err = err
	}
	s.rest = ""
	return ""
}

func (s *scanner) expected(what string) Term {
	if s.rest == "" {
		return s.fail(fmt.Errorf("expected %s, but the line ends", what))
	}
	return s.fail(fmt.Errorf("expected %s, but found %.24q", what, s.rest))
}

func (s *scanner) advance(length int) Term {
	term := s.rest[:length]
	s.rest = s.rest[length:]
	return Term(term)
}

// term reads a term that begins with one of the bytes of starts.
func (s *scanner) term(starts, what string) Term {
	switch {
	case s.atEnd() || strings.IndexByte(starts, s.rest[0]) < 0:
		return s.expected(what)
	case s.rest[0] == '<':
		return s.iri()
	case s.rest[0] == '_':
		return s.blankNode()
	}
	return s.literal()
}

func (s *scanner) iri() Term {
	end := strings.IndexByte(s.rest, '>')
	if end < 0 {
		return s.fail(errors.New(`an IRI has no closing ">"`))
	}
	term := s.advance(end + 1)
	if strings.Contains(string(term), `\'`) { // Each other escape of a literal gives a character that checkIRI refuses.
		return s.fail(errors.New(`an IRI can only have escapes such as \u0027`))
	}
	address, err := unescape(term.Value())
	if err == nil {
		err = checkIRI(address)
	}
	if err != nil {
		return s.fail(err)
	}
	if len(address) != len(term)-2 {
		return Term("<" + address + ">")
	}
	return term
}

func (s *scanner) blankNode() Term {
	label, found := strings.CutPrefix(s.rest, "_:")
	length := 0
	for i, r := range label {
		if !startsLabel(r) && (i == 0 || !continuesLabel(r)) {
			break
		}
		if r != '.' { // A last full stop closes the statement.
			length = i + utf8.RuneLen(r)
		}
	}
	if !found || length == 0 {
		return s.expected("a blank node such as _:b1")
	}
	return s.advance(len("_:") + length)
}

func startsLabel(r rune) bool {
	if r < utf8.RuneSelf {
		return isLetter(byte(r)) || isDigit(byte(r)) || r == '_'
	}
	for _, span := range [...][2]rune{
		{0xC0, 0xD6}, {0xD8, 0xF6}, {0xF8, 0x2FF}, {0x370, 0x37D}, {0x37F, 0x1FFF}, {0x200C, 0x200D}, {0x2070, 0x218F},
		{0x2C00, 0x2FEF}, {0x3001, 0xD7FF}, {0xF900, 0xFDCF}, {0xFDF0, 0xFFFD}, {0x10000, 0xEFFFF},
	} {
		if r >= span[0] && r <= span[1] {
			return true
		}
	}
	return false
}

func continuesLabel(r rune) bool {
	return r == '-' || r == '.' || r == 0xB7 || r >= 0x300 && r <= 0x36F || r == 0x203F || r == 0x2040
}

func (s *scanner) literal() Term {
	start, end := s.rest, 1
	for ; end < len(start) && start[end] != '"'; end++ {
		if start[end] == '\\' {
			end++
		}
	}
	if end >= len(start) {
		return s.fail(errors.New(`a literal has no closing quote: write a line break in it as \n`))
	}
	quoted := s.advance(end + 1)
	if inner := start[1:end]; needsEscapes(inner) {
		text, err := unescape(inner)
		if err != nil {
			return s.fail(err)
		}
		if canonical := Literal(text); canonical != quoted {
			quoted = canonical
		}
	}
	mark, tail := s.literalSuffix()
	read := Term(start[:len(start)-len(s.rest)])
	// Where it was spelled canonically already, no copy is made.
	if length := len(quoted) + len(mark); len(read) >= length+len(tail) &&
		read[:len(quoted)] == quoted && read[len(quoted):length] == mark && read[length:length+len(tail)] == tail {
		return read[:length+len(tail)]
	}
	return quoted + mark + tail
}

// literalSuffix reads "@" and a language, "^^" and a datatype, or nothing.
func (s *scanner) literalSuffix() (mark, tail Term) {
	if s.take("^^") {
		if datatype := s.term("<", "a datatype, which is an <IRI>"); datatype != xsdString {
			return "^^", datatype
		}
	} else if s.take("@") {
		length := strings.IndexAny(s.rest, " \t.<#")
		if length < 0 {
			length = len(s.rest)
		}
		if node := strings.Index(s.rest[:length], "_:"); node >= 0 {
			length = node
		}
		if !isLanguage(s.rest[:length]) {
			return "", s.expected("a language such as en or pt-BR")
		}
		return "@", s.advance(length)
	}
	return "", ""
}

func isLanguage(tag string) bool {
	subtags := 0
	for subtag := range strings.SplitSeq(tag, "-") {
		for i := range len(subtag) {
			if !isLetter(subtag[i]) && (subtags == 0 || !isDigit(subtag[i])) {
				return false
			}
		}
		if subtags++; subtag == "" {
			return false
		}
	}
	return true
}
