package sheet

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// Write gives the documents as CSV that Read turns into the same documents. Excel needs its byte order mark to see UTF-8.
func Write(q *query.Query, documents []doc.Value) ([]byte, error) {
	columns := columnsOf(q, documents)
	out := []byte("\uFEFF")
	for _, at := range columns {
		out = appendCell(out, at.String())
	}
	out = endRow(out)
	for _, document := range documents {
		for _, at := range columns {
			out = appendCell(out, cellOf(at, columns, query.Value(document, at.field, q.Languages)))
		}
		if out = endRow(out); len(out) > MaxBytes {
			return nil, fmt.Errorf("it would be over the limit of %d MiB", MaxBytes>>20)
		}
	}
	return out, nil
}

func endRow(out []byte) []byte { return append(out[:len(out)-1], "\r\n"...) }

// appendCell quotes other separators too, so that no part of a cell can begin a cell of its own, and run, in a spreadsheet that expects them.
func appendCell(out []byte, cell string) []byte {
	if strings.ContainsAny(cell, "\",;|\t\r\n") {
		cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
	}
	return append(append(out, cell...), ',')
}

// columnsOf has the fields that were asked for, or else those that can be written. An object has a column for each key that is in use.
func columnsOf(q *query.Query, documents []doc.Value) (columns []column) {
	fields := q.Fields
	if fields == nil {
		fields = slices.DeleteFunc(slices.Clone(q.Resource.Fields), func(f *schema.Field) bool { return f.Is(schema.Stamp) || f.Name == "ref" })
	}
	for _, field := range fields {
		if !field.Shape.Keyed() {
			columns = append(columns, column{field: field})
			continue
		}
		var keys []string
		whole := q.Fields != nil && len(documents) == 0
		for _, document := range documents {
			for key, value := range document.Member(field.Name).Members() {
				name := string(key.Text())
				switch at, known := slices.BinarySearch(keys, name); {
				case !fitsCell(field, name, value) || !known && len(keys) == maxColumns/5:
					whole = true
				case !known:
					keys = slices.Insert(keys, at, name)
				}
			}
		}
		for _, key := range keys {
			columns = append(columns, column{field, key})
		}
		if whole || len(keys) == 0 && q.Fields != nil {
			columns = append(columns, column{field: field})
		}
	}
	return columns
}

// fitsCell is false for a member that would come back changed from a column of its own, and so goes into one with JSON.
func fitsCell(field *schema.Field, key string, value doc.Value) bool {
	isTidy := func(text string) bool {
		return text != "" && text == strings.TrimSpace(text) && !strings.Contains(text, "\r")
	}
	return isTidy(key) && (field.Kind == schema.Number || value[0] == '"' && isTidy(string(value.Text())))
}

func cellOf(at column, columns []column, value doc.Value) string {
	switch {
	case at.field.Shape.Keyed():
		var rest [][]byte
		for key, member := range value.Members() {
			name := string(key.Text())
			if fits := fitsCell(at.field, name, member); fits && name == at.key {
				return textOf(at.field, member)
			} else if at.key == "" && (!fits || !slices.Contains(columns, column{at.field, name})) {
				rest = append(rest, slices.Concat(key, []byte(":"), member))
			}
		}
		if rest == nil {
			return ""
		}
		return "{" + string(bytes.Join(rest, []byte(","))) + "}"
	case at.field.Shape == schema.List:
		var texts []string
		for element := range value.Each() {
			if texts = append(texts, string(element.Text())); bytes.ContainsAny(element.Text(), listSeparators+"[\r") {
				return string(value)
			}
		}
		return guarded(strings.Join(texts, ", "))
	}
	return textOf(at.field, value)
}

func textOf(field *schema.Field, value doc.Value) string {
	if field.Kind == schema.Number || field.Kind == schema.Seconds {
		return string(value)
	}
	return guarded(string(value.Text()))
}

func guarded(text string) string {
	if needsGuard(text) {
		return "'" + text
	}
	return text
}
