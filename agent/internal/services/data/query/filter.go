package query

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
	"webdm/internal/usertext"
)

// maxTests bounds the alternatives of all filters and the words of all searches together.
const maxTests = 256

// Filter passes a document that passes any of its tests.
type Filter struct {
	Field *schema.Field
	Tests []Test
}

// Op is what a Test compares.
type Op uint8

// The comparisons.
const (
	Exists Op = iota
	Equals
	StartsWith
	// Within is also the exact match of a number or a time.
	Within
)

// Test is one alternative of a filter.
type Test struct {
	Op  Op
	Not bool
	// Key picks a member of a field that is an object.
	Key string
	// Text belongs to Equals and StartsWith.
	Text []byte
	// Low and High are the terms that bound Within; nil leaves that end open.
	Low, High []byte
}

func (p *parser) spend(tests int) error {
	if p.tests += tests; p.tests > maxTests {
		return fmt.Errorf("the query has more than %d alternatives and search words, which is the limit", maxTests)
	}
	return nil
}

func (p *parser) addFilter(selection *Selection, name, criteria string) error {
	field, err := selection.field(name)
	if err != nil {
		return err
	}
	alternatives := strings.Split(usertext.Composed(criteria), "||")
	if err := p.spend(len(alternatives)); err != nil {
		return err
	}
	filter := Filter{Field: field, Tests: make([]Test, len(alternatives))}
	for i, alternative := range alternatives {
		if err := filter.Tests[i].parse(field, alternative); err != nil {
			return err
		}
	}
	selection.Filters = append(selection.Filters, filter)
	return nil
}

func (t *Test) parse(field *schema.Field, text string) (err error) {
	if field.Kind != schema.Text {
		text = strings.TrimSpace(text)
	}
	text, t.Not = strings.CutPrefix(text, "!")
	if field.Shape.Keyed() && text != "*" {
		key, rest, found := strings.Cut(text, ":")
		if !found {
			return errors.New("it needs a key, as in KEY:VALUE or KEY:*")
		}
		if t.Key, err = field.ParseKey(key); err != nil {
			return err
		}
		var negated bool
		text, negated = strings.CutPrefix(rest, "!")
		t.Not = t.Not != negated
	}
	switch {
	case text == "":
		return errors.New("it has no value: use !* to find documents that lack the field")
	case text == "*" || field.Kind == schema.Ref && field.Target().IsAny(text):
		t.Op = Exists
	case field.Is(schema.Prefix) && strings.HasSuffix(text, "*"):
		t.Op, t.Text = StartsWith, []byte(strings.TrimSuffix(text, "*"))
	case field.Kind.Ranged():
		return t.parseRange(field, text)
	default:
		value, err := field.Parse(text)
		t.Op, t.Text = Equals, fmt.Append(nil, value)
		return err
	}
	return nil
}

func (t *Test) parseRange(field *schema.Field, text string) (err error) {
	low, high, isRange := strings.Cut(text, "/")
	if !isRange {
		high = low
	}
	t.Op = Within
	if t.Low, err = bound(field, low); err != nil {
		return err
	}
	if t.High, err = bound(field, high); err != nil {
		return err
	}
	switch {
	case t.Low == nil && t.High == nil:
		return errors.New("a range needs at least one end, as in A/B, /B or A/")
	case t.High != nil && bytes.Compare(t.Low, t.High) > 0:
		return errors.New("the range ends before it begins")
	}
	return nil
}

func bound(field *schema.Field, text string) ([]byte, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	value, err := field.Parse(text)
	if err != nil {
		if field.Kind == schema.Time && strings.Contains(text, " ") {
			err = fmt.Errorf("%w, and write a plus sign as %%2B", err)
		}
		return nil, err
	}
	return field.AppendTerm(nil, doc.Of(value)), nil
}

// Matches reports whether a document passes the filters and searches. It does not look at Includes.
func (s *Selection) Matches(document doc.Value, languages []string) bool {
	for i := range s.Filters {
		if !s.Filters[i].passes(Value(document, s.Filters[i].Field, languages)) {
			return false
		}
	}
	for _, search := range s.Searches {
		if !search.finds(s.Resource, document, languages) {
			return false
		}
	}
	return true
}

func (f *Filter) passes(value doc.Value) bool {
	for i := range f.Tests {
		if test := &f.Tests[i]; test.holds(f.Field, value) != test.Not {
			return true
		}
	}
	return false
}

func (t *Test) holds(field *schema.Field, value doc.Value) bool {
	if t.Key != "" {
		value = member(value, t.Key)
	}
	switch {
	case !value.Exists():
		return t.Op == Within && (t.Low == nil && field.Is(schema.UnsetLow) || t.High == nil && field.Is(schema.UnsetHigh))
	case t.Op == Exists:
		return true
	}
	for one := range value.Each() {
		if t.holdsOfOne(field, one) {
			return true
		}
	}
	return false
}

func (t *Test) holdsOfOne(field *schema.Field, value doc.Value) bool {
	switch t.Op {
	case Equals:
		return bytes.Equal(usertext.ComposedBytes(value.Text()), t.Text)
	case StartsWith:
		return bytes.HasPrefix(usertext.ComposedBytes(value.Text()), t.Text)
	}
	var room [32]byte
	term := field.AppendTerm(room[:0], value)
	return bytes.Compare(term, t.Low) >= 0 && (t.High == nil || bytes.Compare(term, t.High) <= 0)
}

// member finds a key that the writer may have spelled with escapes.
func member(object doc.Value, name string) doc.Value {
	for key, value := range object.Members() {
		if string(usertext.ComposedBytes(key.Text())) == name {
			return value
		}
	}
	return nil
}

// Translation gives the field in the first of the languages that the document has, or nil.
func Translation(document doc.Value, field *schema.Field, languages []string) doc.Value {
	if field.LocalisedBy == "" || len(languages) == 0 {
		return nil
	}
	translations := document.Member(field.LocalisedBy)
	for _, language := range languages {
		if found := translations.Member(language); found != nil {
			return found
		}
	}
	return nil
}

// Value gives a field as a reader of those languages sees it.
func Value(document doc.Value, field *schema.Field, languages []string) doc.Value {
	if translated := Translation(document, field, languages); translated != nil {
		return translated
	}
	return document.Member(field.Name)
}
