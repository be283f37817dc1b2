package sheet

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/services/data/schema"
)

// column is a field, or one key of a field that is an object. It has no field where the header is empty.
type column struct {
	field *schema.Field
	key   string
}

func (c column) String() string {
	if c.key == "" {
		return c.field.Name
	}
	return c.field.Name + "." + c.key
}

func fieldCalled(resource *schema.Resource, typed string) *schema.Field {
	return resource.Field(strings.Join(strings.FieldsFunc(typed, func(r rune) bool { return strings.ContainsRune(" _-\u00a0\n", r) }), ""))
}

// columnCalled reads "Released at", "price.GBP", "Price (GBP)" and "title.de".
func columnCalled(resource *schema.Resource, heading string) (found column, err error) {
	if found.field = fieldCalled(resource, heading); found.field != nil {
		return found, nil
	}
	if at := strings.IndexAny(heading, ".("); at >= 0 {
		key := heading[at+1:]
		if heading[at] == '(' {
			key = strings.TrimSuffix(key, ")")
		}
		if found.field = fieldCalled(resource, heading[:at]); found.field != nil && found.field.LocalisedBy != "" {
			found.field = resource.Field(found.field.LocalisedBy)
		}
		if found.field != nil && found.field.Shape.Keyed() {
			found.key, err = found.field.ParseKey(key)
			return found, err
		}
	}
	return column{}, fmt.Errorf(`%s have no field %.80q: call it "custom.%.80s", or one of %s`, resource.Name, heading, heading, writable(resource))
}

func writable(resource *schema.Resource) string {
	return resource.FieldNames(func(f *schema.Field) bool { return !f.Is(schema.Stamp) })
}

// findHeader picks the separator and the row that together name the most fields.
func findHeader(resource *schema.Resource, text, separators string) (separator byte, header row, err error) {
	most := 0
	for _, candidate := range []byte(separators) {
		for current, bad := range rows(text, candidate) {
			if bad != nil || current.number > maxTitleRows+1 {
				break
			}
			known := 0
			for _, cell := range current.cells[:min(len(current.cells), maxColumns)] {
				if found, _ := columnCalled(resource, cell); found.field != nil {
					known++
				}
			}
			// Of two that name as many, the one that splits into more cells has the right separator.
			if known > most || known == most && current.number == header.number && current.filled() > header.filled() {
				most, separator, header = known, candidate, current
			}
		}
	}
	if most == 0 {
		return 0, header, fmt.Errorf("no row at its top is a header that names a field of the %s, which are %s", resource.Name, writable(resource))
	}
	return separator, header, nil
}

func readHeader(resource *schema.Resource, header row) (columns []column, err error) {
	if header.filled() > maxColumns {
		return nil, fmt.Errorf("row %d has more than %d columns, which is the limit", header.number, maxColumns)
	}
	for i, heading := range header.cells {
		var found column
		if heading != "" {
			if found, err = columnCalled(resource, heading); err == nil && slices.Contains(columns, found) {
				err = errors.New("an earlier column is also " + found.String())
			}
		}
		if err != nil {
			return nil, fmt.Errorf("row %d, column %s: %w", header.number, columnLetters(i), err)
		}
		columns = append(columns, found)
	}
	return columns, nil
}
