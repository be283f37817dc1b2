package schema

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"time"

	"webdm/agent/internal/services/data/doc"
)

const (
	maxDocumentBytes = 128 << 10
	maxKeywordBytes  = 200
	maxListLength    = 1000
)

// FieldError says what is wrong with one field of a document.
type FieldError struct {
	Field string
	Cause error
}

func (e *FieldError) Error() string { return fmt.Sprintf("%s: %v", e.Field, e.Cause) }

// Draft is a document that is valid, and in the form in which it is stored.
type Draft struct {
	// Owner and Name are empty where the writer left them out.
	Owner, Name string

	resource *Resource
	values   map[*Field]doc.Value
}

// Ref identifies the document.
func (d *Draft) Ref() string { return d.Owner + ":" + d.Name }

// Value gives what the writer put in a field.
func (d *Draft) Value(field string) doc.Value { return d.values[d.resource.Field(field)] }

// Draft checks a document, given as compact and valid JSON. It ignores the
// fields that the server sets, since clients send back what they have read.
func (r *Resource) Draft(document doc.Value) (*Draft, error) {
	if len(document) > maxDocumentBytes {
		return nil, fmt.Errorf("it has %d bytes, over the limit of %d", len(document), maxDocumentBytes)
	}
	if !bytes.HasPrefix(document, []byte("{")) {
		return nil, errors.New("it has to be a JSON object")
	}
	d := &Draft{resource: r, values: map[*Field]doc.Value{}}
	for key, value := range document.Members() {
		field := r.Field(string(key.Text()))
		if field == nil {
			writable := r.FieldNames(func(f *Field) bool { return !f.Is(Stamp) })
			return nil, &FieldError{fmt.Sprintf("%.80s", key.Text()), fmt.Errorf("%s have no such field: put it in custom, or use one of %s", r.Name, writable)}
		}
		if field.Is(Stamp) {
			continue
		}
		if _, twice := d.values[field]; twice {
			return nil, &FieldError{field.Name, errors.New("it is given twice")}
		}
		var err error
		if d.values[field], err = field.clean(value); err != nil {
			return nil, &FieldError{field.Name, err}
		}
	}
	d.Owner, d.Name = string(d.Value("owner").Text()), string(d.Value("name").Text())
	if ref := d.Value("ref"); ref != nil {
		if err := d.Identify(string(ref.Text())); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// Identify gives the document a ref, unless its owner or name says otherwise.
func (d *Draft) Identify(ref string) error {
	owner := OwnerOf(ref)
	name := ref[len(owner)+1:]
	switch {
	case d.Owner != "" && d.Owner != owner:
		return &FieldError{"owner", fmt.Errorf("%q disagrees with the ref %q", d.Owner, ref)}
	case d.Name != "" && d.Name != name:
		return &FieldError{"name", fmt.Errorf("%q disagrees with the ref %q", d.Name, ref)}
	}
	d.Owner, d.Name = owner, name
	return nil
}

// Document renders the draft to take the place of old, which may be nil. It
// gives old itself if nothing differs, so that a repeated import writes nothing.
func (d *Draft) Document(old doc.Value, by string, now time.Time) doc.Value {
	out := doc.Value("{").With("ref", doc.Of(d.Ref())).With("owner", doc.Of(d.Owner)).With("name", doc.Of(d.Name))
	for _, field := range d.resource.Fields[identifiers:] {
		if value := d.values[field]; value != nil {
			out = out.With(field.Name, value)
		}
	}
	if !d.resource.Stored() {
		return append(out, '}')
	}
	if rest, same := bytes.CutPrefix(old, out); same && bytes.HasPrefix(rest, []byte(`,"createdAt":`)) {
		return old
	}
	updatedAt, updatedBy := doc.Of(FormatTime(now)), doc.Of(by)
	createdAt, createdBy := updatedAt, updatedBy
	if old != nil {
		createdAt, createdBy = old.Member("createdAt"), old.Member("createdBy")
	}
	out = out.With("createdAt", createdAt).With("createdBy", createdBy).With("updatedAt", updatedAt).With("updatedBy", updatedBy)
	// The old version goes in too, so that none comes back on a clock that stands still.
	sum := sha256.Sum256(slices.Concat(old.Member("version"), out))
	return append(out.With("version", doc.Of(hex.EncodeToString(sum[:20]))), '}')
}

// identifiers is the number of fields with which each resource begins: ref, owner and name.
const identifiers = 3

// clean gives nil for a value that leaves the field unset.
func (f *Field) clean(value doc.Value) (doc.Value, error) {
	switch {
	case string(value) == "null":
		return nil, nil
	case f.Shape == One:
		return f.cleanOne(value)
	case f.Shape == List:
		return f.cleanList(value)
	case value[0] != '{':
		example := map[Shape]string{ByLanguage: `{"de": "Hallo"}`, ByCurrency: `{"GBP": 4.99}`, ByKey: `{"colour": "red"}`}
		return nil, fmt.Errorf("it has to be an object, such as %s", example[f.Shape])
	case f.Kind == Any:
		return value, nil
	}
	return f.cleanObject(value)
}

func (f *Field) cleanOne(value doc.Value) (doc.Value, error) {
	if value[0] == '{' || value[0] == '[' {
		return nil, errors.New("a single value belongs here, not a JSON array or object")
	}
	text := value.Text()
	if string(value) == "null" || f.Kind != Text && len(bytes.TrimSpace(text)) == 0 {
		return nil, nil
	}
	if f.Kind == Keyword && len(text) > maxKeywordBytes && f.Is(Indexed) {
		return nil, fmt.Errorf("a value has %d bytes, over the limit of %d", len(text), maxKeywordBytes)
	}
	parsed, err := f.Parse(string(text))
	if err != nil {
		return nil, err
	}
	return doc.Of(parsed), nil
}

func (f *Field) cleanList(list doc.Value) (doc.Value, error) {
	var elements [][]byte
	for element := range list.Each() {
		cleaned, err := f.cleanOne(element)
		switch {
		case err != nil:
			return nil, err
		case cleaned == nil:
			continue
		case len(elements) == maxListLength:
			return nil, fmt.Errorf("it has more than %d values, which is the limit", maxListLength)
		}
		elements = append(elements, cleaned)
	}
	return slices.Concat([]byte("["), bytes.Join(elements, []byte(",")), []byte("]")), nil
}

func (f *Field) cleanObject(object doc.Value) (doc.Value, error) {
	out, seen := doc.Value("{"), map[string]bool{}
	for typed, value := range object.Members() {
		key, err := f.ParseKey(string(typed.Text()))
		if err != nil {
			return nil, err
		}
		if seen[key] {
			return nil, fmt.Errorf("%s is given twice", key)
		}
		seen[key] = true
		if value, err = f.cleanOne(value); err != nil {
			return nil, fmt.Errorf("%s: %w", key, err)
		}
		if value != nil {
			out = out.With(key, value)
		}
	}
	return append(out, '}'), nil
}
