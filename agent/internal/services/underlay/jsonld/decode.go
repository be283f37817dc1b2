package jsonld

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	// MaxBytes bounds a document, and each context that it names.
	MaxBytes  = 4 << 20
	maxValues = 50_000
	maxDepth  = 64
)

// ErrTooLarge is wrapped by each error about a limit on size.
var ErrTooLarge = errors.New("the dataset is too large")

func decode(text []byte) (document any, err error) {
	switch {
	case len(text) > MaxBytes:
		return nil, fmt.Errorf("%w: the limit is %d bytes of JSON-LD, so split it, or store it as a file", ErrTooLarge, MaxBytes)
	case !utf8.Valid(text):
		valid := 0
		for line := range bytes.Lines(text) {
			if !utf8.Valid(line) {
				break
			}
			valid++
		}
		return nil, fmt.Errorf("line %d: the text is not UTF-8: save it as UTF-8", valid+1)
	}
	if err := survey(text); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &document); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			err = fmt.Errorf("line %d: %w", lineAt(text, max(int(syntax.Offset)-1, 0)), err)
		}
		return nil, err
	}
	switch document.(type) {
	case object, []any:
		return document, nil
	}
	return nil, errors.New("the document must be a JSON object or array")
}

func lineAt(text []byte, offset int) int { return 1 + bytes.Count(text[:offset], []byte("\n")) }

// survey weighs values and their depth before any takes memory. Expansion makes an object
// of each value, so one that is an object already counts twice, and the keywords within it not at all.
func survey(text []byte) error {
	values, depth, inString := 0, 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case inString && c == '\\':
			// encoding/json would put U+FFFD in the place of half a character, without a word.
			if first := escapedUnit(text[i:]); utf16.IsSurrogate(first) {
				if utf16.DecodeRune(first, escapedUnit(text[i+6:])) == utf8.RuneError {
					return fmt.Errorf("line %d: %s is only half of a character", lineAt(text, i), text[i:i+6])
				}
				i += 6
			}
			i++
		case c == '"':
			if inString = !inString; inString && isPlainKeyword(text[i:]) {
				values--
			}
		case inString:
		case c == '{':
			values, depth = values+2, depth+1
		case c == '[':
			values, depth = values+1, depth+1
		case c == '}' || c == ']':
			depth--
		case c == ',':
			values++
		}
		if depth > maxDepth {
			return fmt.Errorf("the JSON nests deeper than the limit of %d levels", maxDepth)
		}
	}
	if values > maxValues {
		return fmt.Errorf("%w: the limit is %d JSON values, so split it, or send it as N-Quads", ErrTooLarge, maxValues)
	}
	return nil
}

// escapedUnit reads \uXXXX, and is 0 for anything else.
func escapedUnit(text []byte) rune {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0
	}
	unit, _ := strconv.ParseUint(string(text[2:6]), 16, 16)
	return rune(unit)
}

func isPlainKeyword(text []byte) bool {
	for _, key := range [...]string{`"@id":`, `"@value":`, `"@type":`, `"@language":`} {
		if bytes.HasPrefix(text, []byte(key)) {
			return true
		}
	}
	return false
}
