package rdf

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/piprate/json-gold/ld"
)

// json-gold can be neither stopped nor given a budget, so a document is sized up before it gets there.
const (
	// MaxJSONBytes bounds a JSON-LD document, and each context that it names.
	MaxJSONBytes  = 4 << 20
	maxJSONValues = 50_000
	maxJSONDepth  = 64
	maxLoads      = 1000
	// maxContextWork counts the copies of term definitions, each new one as defineCost.
	maxContextWork, defineCost = 40_000_000, 20

	// undefinedVocabulary catches the terms that JSON-LD would drop without a word.
	undefinedVocabulary = "webdm-undefined:"
)

// Contexts gives the text of the context document at a URL.
type Contexts func(url string) ([]byte, error)

// ParseJSONLD reads a document. It refuses one of which a part would be lost: an undefined term, or a relative IRI.
func ParseJSONLD(text []byte, contexts Contexts) (dataset Dataset, err error) {
	defer func() {
		if cause := recover(); cause != nil { // json-gold asserts the types of what it reads.
			dataset, err = nil, fmt.Errorf("a keyword has a value of the wrong type (%v)", cause)
		}
	}()
	loader := &offlineLoader{contexts: contexts, loaded: map[string]any{}}
	document, err := loader.decode(text)
	if err != nil {
		return nil, err
	}
	options := ld.NewJsonLdOptions("")
	options.DocumentLoader, options.SafeMode = loader, loader.resets
	options.ExpandContext = map[string]any{"@vocab": undefinedVocabulary}
	expanded, err := ld.NewJsonLdProcessor().Expand(document, options)
	if err := cmp.Or(loader.err, err); err != nil {
		return nil, err
	}
	return quadsOfExpanded(expanded)
}

// offlineLoader stands in for json-gold's loader, which would use the network.
type offlineLoader struct {
	survey
	contexts Contexts
	loaded   map[string]any
	err      error
}

func (o *offlineLoader) LoadDocument(url string) (*ld.RemoteDocument, error) {
	if o.loads++; o.err == nil {
		o.err = o.check()
	}
	if o.err == nil && o.loaded[url] == nil {
		var text []byte
		if text, o.err = o.contexts(url); o.err == nil {
			if o.loaded[url], o.err = o.decode(text); o.err != nil {
				o.err = fmt.Errorf("in the context %.200q: %w", url, o.err)
			}
		}
	}
	if o.err != nil {
		return nil, o.err
	}
	// A copy, since json-gold writes into a context that is imported.
	return &ld.RemoteDocument{DocumentURL: url, Document: ld.CloneDocument(o.loaded[url])}, nil
}

// survey is what decides the time and memory that expansion takes.
type survey struct {
	values, uses, loads int
	// terms counts the entries of contexts, and scopedTerms those of contexts within them.
	terms, scopedTerms, longestIRI int
	// resets is set by a null that would remove undefinedVocabulary.
	resets bool
}

func (s *survey) decode(text []byte) (document any, err error) {
	switch {
	case len(text) > MaxJSONBytes:
		return nil, tooLarge(MaxJSONBytes, "bytes of JSON-LD")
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
	if err := checkJSONSize(text); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(text, &document); err != nil {
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			err = fmt.Errorf("line %d: %w", 1+bytes.Count(text[:max(syntax.Offset-1, 0)], []byte("\n")), err)
		}
		return nil, err
	}
	switch document.(type) {
	case map[string]any, []any:
		s.visit(document, 0)
		return document, s.check()
	}
	return nil, errors.New("the document must be a JSON object or array")
}

// checkJSONSize weighs values and their depth before any takes memory. Expansion makes an object
// of each value, so one that is an object already counts twice, and the keywords within it not at all.
func checkJSONSize(text []byte) error {
	values, depth, inString := 0, 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case inString && c == '\\':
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
		if depth > maxJSONDepth {
			return fmt.Errorf("the JSON nests deeper than the limit of %d levels", maxJSONDepth)
		}
	}
	if values > maxJSONValues {
		return fmt.Errorf("%w: the limit is %d JSON values, so split it, or send it as N-Quads", ErrTooLarge, maxJSONValues)
	}
	return nil
}

func isPlainKeyword(text []byte) bool {
	for _, key := range [...]string{`"@id":`, `"@value":`, `"@type":`, `"@language":`} {
		if bytes.HasPrefix(text, []byte(key)) {
			return true
		}
	}
	return false
}

// visit counts a value that lies within that many contexts.
func (s *survey) visit(value any, within int) {
	switch within {
	case 0:
		s.values++
	case 1:
		s.terms++
	default:
		s.scopedTerms++
	}
	switch value := value.(type) {
	case string:
		if within > 0 {
			s.longestIRI = max(s.longestIRI, len(value))
		}
	case []any:
		for _, item := range value {
			s.visit(item, within)
		}
	case map[string]any:
		for key, item := range value {
			if key != "@context" {
				s.resets = s.resets || key == "@vocab" && item == nil
				s.visit(item, within)
				continue
			}
			for _, context := range ld.Arrayify(item) {
				s.uses, s.resets = s.uses+1, s.resets || context == nil
				s.visit(context, within+1)
			}
		}
	}
}

func (s *survey) check() error {
	terms := int64(s.terms + s.scopedTerms)
	work := terms * int64(s.uses+s.loads*defineCost)
	if s.scopedTerms > 0 { // Any value may then bring a context into play.
		work += int64(s.values) * (terms + int64(s.scopedTerms)*defineCost)
	}
	if work > maxContextWork || s.loads > maxLoads || int64(s.longestIRI)*int64(s.values) > MaxBytes {
		return errors.New("its contexts need more work than the limit, or include each other: give one small context at the top, or send it as N-Quads")
	}
	return nil
}

func definedIRI(address string) (Term, error) {
	if term, undefined := strings.CutPrefix(address, undefinedVocabulary); undefined {
		return "", fmt.Errorf(`the term %.80q is not defined, so it would be lost: add it or "@vocab" to the context, or map it to null`, term)
	}
	return IRI(address)
}
