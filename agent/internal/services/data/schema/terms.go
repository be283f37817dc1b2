package schema

import (
	"encoding/binary"
	"iter"
	"math"
	"unicode"
	"unicode/utf8"

	"webdm/agent/internal/services/data/doc"
	"webdm/internal/usertext"
)

// A term is a value in a form whose bytes sort as the values do. Indexes and
// cursors hold terms, so their form is part of the stored format.
const (
	termUnsetLow  = 1
	TermSet       = 2
	termUnsetHigh = 3

	// maxTermLength is how much of a text is indexed and sorted by. Any ref fits.
	maxTermLength = 200
)

// AppendTerm appends the term of one value, or of none.
func (f *Field) AppendTerm(term []byte, value doc.Value) []byte {
	switch {
	case len(value) == 0 && f.Is(UnsetHigh):
		return append(term, termUnsetHigh)
	case len(value) == 0:
		return append(term, termUnsetLow)
	case f.Kind == Number || f.Kind == Seconds:
		bits := math.Float64bits(value.Number())
		if bits>>63 == 1 {
			bits = ^bits
		} else {
			bits |= 1 << 63
		}
		return binary.BigEndian.AppendUint64(append(term, TermSet), bits)
	}
	return f.AppendTextTerm(term, value.Text())
}

// AppendTextTerm appends a term that holds no zero byte, so that one can end it.
func (f *Field) AppendTextTerm(term, text []byte) []byte {
	term = append(term, TermSet)
	limit, folded := len(term)+maxTermLength, f.Kind == Text || f.Kind == Keyword
	if folded {
		text = usertext.ComposedBytes(text)
	}
	for len(text) > 0 && len(term) < limit {
		r, size := utf8.DecodeRune(text)
		if folded {
			r = fold(r)
		}
		term, text = utf8.AppendRune(term, max(r, 1)), text[size:]
	}
	return term[:min(len(term), limit)]
}

func fold(r rune) rune {
	switch {
	case 'A' <= r && r <= 'Z':
		return r + 'a' - 'A'
	case r < utf8.RuneSelf:
		return r
	}
	return unicode.ToLower(unicode.ToUpper(r))
}

func isWordRune(r rune) bool {
	if r < utf8.RuneSelf {
		return r != '-' && isNameRune(r)
	}
	return unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r)
}

// Words visits the runs of letters, digits and underscores, composed and in lower case. Each is valid until the next.
func Words(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		word := make([]byte, 0, 32)
		for rest := usertext.ComposedBytes(text); len(rest) > 0; {
			r, size := utf8.DecodeRune(rest)
			rest = rest[size:]
			inWord := isWordRune(r)
			if inWord {
				word = utf8.AppendRune(word, fold(r))
			}
			if len(word) > 0 && (!inWord || len(rest) == 0) {
				if !yield(word) {
					return
				}
				word = word[:0]
			}
		}
	}
}
