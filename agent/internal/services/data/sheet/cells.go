package sheet

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
)

// listSeparators part the values of a list within one cell.
const listSeparators = ",;|\n"

// needsGuard is true of text that a spreadsheet would run as a formula, and of such text behind guards of its own.
func needsGuard(text string) bool {
	bare := strings.TrimLeft(text, "' \t\r\n")
	return strings.IndexAny(bare, "=+-@＝＋－＠") == 0
}

// unguarded undoes the apostrophe that keeps a cell as text, and the ="007" that keeps its zeros.
func unguarded(cell string) string {
	if inner, found := strings.CutPrefix(cell, `="`); found && strings.Index(inner, `"`) == len(inner)-1 && inner != "" {
		return inner[:len(inner)-1]
	}
	if cell[0] == '\'' && needsGuard(cell) {
		return cell[1:]
	}
	return cell
}

func compactJSON(cell string, opening byte) doc.Value {
	var compact bytes.Buffer
	if cell == "" || cell[0] != opening || json.Compact(&compact, []byte(cell)) != nil {
		return nil
	}
	return compact.Bytes()
}

// addCell puts a cell into the values of its row.
func (r *reader) addCell(values map[*schema.Field]doc.Value, at column, cell, owner string) (err error) {
	if slices.Contains([]string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}, cell) {
		return fmt.Errorf("it holds the error %s: mend its formula", cell)
	}
	var value doc.Value
	switch field := at.field; {
	case field.Shape == schema.List:
		value, err = r.list(at, cell, owner)
	case field.Shape.Keyed() && at.key == "":
		if value = compactJSON(cell, '{'); value == nil {
			example := [...]string{schema.ByLanguage: "de", schema.ByCurrency: "GBP", schema.ByKey: "colour"}[field.Shape]
			err = fmt.Errorf("%s needs a column for each key, such as %[1]s.%s, or else a JSON object", field.Name, example)
		}
	default:
		if value, err = r.single(at, cell, owner); at.key != "" {
			value = slices.Concat([]byte("{"), doc.Of(at.key), []byte(":"), value, []byte("}"))
		}
	}
	if before := values[at.field]; at.field.Shape.Keyed() && before.Exists() {
		if !value.Exists() {
			return err
		}
		value = slices.Concat(before[:len(before)-1], []byte(","), value[1:])
	}
	values[at.field] = value
	return err
}

func (r *reader) list(at column, cell, owner string) (doc.Value, error) {
	if array := compactJSON(cell, '['); array != nil {
		return array, nil
	}
	var values [][]byte
	for part := range strings.FieldsFuncSeq(cell, func(r rune) bool { return strings.ContainsRune(listSeparators, r) }) {
		if part = strings.TrimSpace(part); part != "" {
			value, err := r.single(at, part, owner)
			if err != nil {
				return nil, err
			}
			values = append(values, value)
		}
	}
	return slices.Concat([]byte("["), bytes.Join(values, []byte(",")), []byte("]")), nil
}

// single reads one value as a spreadsheet shows it.
func (r *reader) single(at column, cell, owner string) (_ doc.Value, err error) {
	switch at.field.Kind {
	case schema.Ref:
		if !strings.Contains(cell, ":") {
			cell = owner + ":" + cell
		}
	case schema.Number, schema.Seconds:
		cell, err = r.number(at, cell)
	case schema.Time:
		cell, err = r.moment(cell)
	case schema.Bool:
		switch strings.ToLower(cell) {
		case "yes", "y", "1":
			cell = "true"
		case "no", "n", "0":
			cell = "false"
		}
	}
	if err != nil {
		return nil, err
	}
	value, err := at.field.Parse(cell)
	return doc.Of(value), err
}
