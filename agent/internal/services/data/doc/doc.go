// Package doc reads stored documents in place. A query looks at a few members of very many documents, which
// decoding each one would make twenty times slower. It does no I/O.
package doc

import (
	"bytes"
	"encoding/json"
	"iter"
	"strconv"
)

// Value is compact JSON, and nil where there is none. Damaged JSON reads as
// wrong values, but never out of bounds.
type Value []byte

// Member gives the value under a key that needs no escapes.
func (v Value) Member(name string) Value {
	for key, value := range v.Members() {
		if len(key) == len(name)+2 && string(key[1:len(key)-1]) == name {
			return value
		}
	}
	return nil
}

// Members visits an object's keys, as JSON strings, and values.
func (v Value) Members() iter.Seq2[Value, Value] {
	return func(yield func(Value, Value) bool) {
		if !v.startsWith('{') {
			return
		}
		for at := 1; at < len(v) && v[at] == '"'; {
			colon := v.endOfString(at)
			if colon+1 >= len(v) {
				return
			}
			end := v.endOfValue(colon + 1)
			if !yield(v[at:colon], v[colon+1:end]) {
				return
			}
			at = end + 1
		}
	}
}

// Each visits an array's elements, or else the value itself if there is one.
func (v Value) Each() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if !v.startsWith('[') {
			if len(v) > 0 {
				yield(v)
			}
			return
		}
		for at := 1; at < len(v)-1; {
			end := v.endOfValue(at)
			if !yield(v[at:end]) {
				return
			}
			at = end + 1
		}
	}
}

// Exists is false for no value, null, and an empty array or object.
func (v Value) Exists() bool {
	return len(v) > 0 && string(v) != "null" && string(v) != "[]" && string(v) != "{}"
}

// Text gives a string's content, and any other value as it is written.
func (v Value) Text() []byte {
	if len(v) < 2 || v[0] != '"' {
		return v
	}
	if bytes.IndexByte(v, '\\') < 0 {
		return v[1 : len(v)-1]
	}
	var text string
	_ = json.Unmarshal(v, &text)
	return []byte(text)
}

// Number gives a number's value.
func (v Value) Number() float64 {
	number, _ := strconv.ParseFloat(string(v), 64)
	return number
}

// With appends a member to an object that is still open, such as `{` or `{"a":1`.
func (v Value) With(name string, value Value) Value {
	if v[len(v)-1] != '{' {
		v = append(v, ',')
	}
	return append(append(append(append(v, '"'), name...), '"', ':'), value...)
}

// Of encodes plain data, and leaves characters such as & and < readable.
func Of(data any) Value {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(data); err != nil {
		panic("internal error: cannot encode plain data: " + err.Error())
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

func (v Value) startsWith(c byte) bool { return len(v) > 0 && v[0] == c }

func (v Value) endOfString(start int) int {
	for at := start + 1; ; {
		quote := bytes.IndexByte(v[at:], '"')
		if quote < 0 {
			return len(v)
		}
		at += quote + 1
		escaped := false
		for back := at - 2; v[back] == '\\'; back-- {
			escaped = !escaped
		}
		if !escaped {
			return at
		}
	}
}

func (v Value) endOfValue(start int) int {
	if v[start] == '"' {
		return v.endOfString(start)
	}
	depth := 0
	for at := start; at < len(v); at++ {
		switch v[at] {
		case '"':
			at = v.endOfString(at) - 1
		case '{', '[':
			depth++
		case '}', ']':
			if depth--; depth < 0 {
				return at
			}
		case ',':
			if depth == 0 {
				return at
			}
		}
	}
	return len(v)
}
