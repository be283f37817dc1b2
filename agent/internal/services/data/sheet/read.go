// Package sheet turns the CSV that spreadsheets save into documents, and documents into CSV. It does no I/O.
package sheet

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
	"webdm/internal/usertext"
)

const (
	// MaxBytes bounds a file in either direction.
	MaxBytes = 16 << 20
	// MaxRows does not count the header.
	MaxRows = 50_000
	// maxCells is a spreadsheet's whole width, which some save as empty cells.
	maxColumns, maxCells = 500, 16_384
	maxTitleRows         = 50
)

// reader holds what the header and the whole file say about each row.
type reader struct {
	resource *schema.Resource
	owner    string
	header   row
	columns  []column
	locale
}

// Read gives a valid document for each row. Owner is the tenant of those that name none.
func Read(resource *schema.Resource, owner string, saved []byte) (result api.DataSheet, err error) {
	text, separators, err := decode(saved, &result)
	if err != nil {
		return result, err
	}
	r := &reader{resource: resource, owner: owner}
	if r.separator, r.header, err = findHeader(resource, text, separators); err != nil {
		return result, err
	}
	if r.columns, err = readHeader(resource, r.header); err != nil {
		return result, err
	}
	if err := r.survey(text, &result); err != nil {
		return result, err
	}
	result.Rows = []api.DataRow{}
	rowOfRef, size := map[string]int{}, 0
	for current, err := range rows(text, r.separator) {
		if err != nil {
			return result, err
		}
		if !r.isData(current) {
			continue
		}
		document, ref, err := r.document(current)
		switch size += len(document); {
		case err != nil:
			return result, err
		case rowOfRef[ref] > 0:
			return result, fmt.Errorf("rows %d and %d are both %s: rename one", rowOfRef[ref], current.number, ref)
		case size > 2*MaxBytes:
			return result, fmt.Errorf("its documents are over the limit of %d MiB: split it", 2*MaxBytes>>20)
		case ref != "":
			rowOfRef[ref] = current.number
		}
		result.Rows = append(result.Rows, api.DataRow{Row: current.number, Document: json.RawMessage(document)})
	}
	if len(rowOfRef) < len(result.Rows) {
		result.Notes = append(result.Notes, "It has no column called name, so each import adds all its rows again, under names that are made up.")
	}
	return result, nil
}

// decode gives the text with LF line ends, and the separators that it may have.
func decode(saved []byte, result *api.DataSheet) (text, separators string, err error) {
	if bytes.HasPrefix(saved, []byte("PK\x03\x04")) || bytes.HasPrefix(saved, []byte("\xd0\xcf\x11\xe0")) {
		return "", "", errors.New("it is a spreadsheet's own format, such as .xlsx, or an archive: open it, and save or export it as CSV")
	}
	text, guessed, err := usertext.DecodeExport(saved)
	if err != nil {
		return "", "", err
	}
	if result.Notes = []string{}; guessed {
		result.Notes = append(result.Notes, `It is not UTF-8, so it was read as Windows-1252. If letters come out wrong, save it as "CSV UTF-8".`)
	}
	text = strings.ReplaceAll(strings.ReplaceAll(text, "\r\n", "\n"), "\r", "\n")
	first, rest, _ := strings.Cut(text, "\n")
	switch hint, start := strings.TrimLeft(first, `" `), strings.TrimSpace(text); {
	case start == "":
		return "", "", errors.New("it is empty")
	case strings.HasPrefix(start, `{"`) || strings.HasPrefix(start, "[{"):
		return "", "", errors.New(`it is JSON, not CSV: store it with "webdm data put"`)
	case len(hint) > len("sep=") && strings.EqualFold(hint[:len("sep=")], "sep="): // Excel shows no row for it.
		return rest, hint[len("sep="):][:1], nil
	}
	return text, ",;\t|", nil
}

// isData is false for the header too where it comes again, as in files that were joined.
func (r *reader) isData(current row) bool {
	return current.number > r.header.number && current.filled() > 0 && !slices.Equal(current.cells, r.header.cells)
}

// survey checks the shape of the whole file, and learns from its plain numbers and dates how to read the doubtful ones.
func (r *reader) survey(text string, result *api.DataSheet) error {
	count, titles := 0, 0
	for current, err := range rows(text, r.separator) {
		switch {
		case err != nil:
			return err
		case current.number < r.header.number && current.filled() > 0:
			// A row as wide as the header is a row of the table, which must not be lost.
			if titles++; current.filled() >= max(r.header.filled(), 2) {
				return fmt.Errorf("row %d is above the header in row %d, and is too wide for a title: remove it, or make it the header, with fields such as name",
					current.number, r.header.number)
			}
		case r.isData(current):
			if count++; count > MaxRows {
				return fmt.Errorf("it has more than %d rows, which is the limit: split it", MaxRows)
			}
			if r.isTotal(current) {
				return fmt.Errorf("row %d looks like a total, and not like a document: remove it", current.number)
			}
			for i, cell := range current.cells[:min(len(current.cells), len(r.columns))] {
				r.learn(r.columns[i], cell)
			}
		}
	}
	if titles > 0 {
		result.Notes = append(result.Notes, fmt.Sprintf("What stands above the header in row %d was left out.", r.header.number))
	}
	return nil
}

// isTotal is true of a word for a sum, followed by nothing but numbers.
func (r *reader) isTotal(current row) bool {
	first := slices.IndexFunc(current.cells, func(cell string) bool { return cell != "" })
	label := strings.ToLower(strings.TrimRight(current.cells[first], ": "))
	if !slices.Contains([]string{"total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}, label) {
		return false
	}
	for i := first + 1; i < min(len(current.cells), len(r.columns)); i++ {
		if field := r.columns[i].field; current.cells[i] != "" && field != nil && field.Kind != schema.Number && field.Kind != schema.Seconds && field.Kind != schema.Any {
			return false
		}
	}
	return current.filled() > 1
}

// document also gives its ref, or "" if the file has no names.
func (r *reader) document(current row) (document doc.Value, ref string, err error) {
	owner := r.ownerOf(current)
	values, named := map[*schema.Field]doc.Value{r.resource.Field("owner"): doc.Of(owner)}, false
	for i, cell := range current.cells {
		switch {
		case cell == "":
			continue
		case i >= len(r.columns) || r.columns[i].field == nil:
			err = fmt.Errorf("%.40q has no header above it: name the column, or put quotes around a cell that holds %q", cell, r.separator)
		case !r.columns[i].field.Is(schema.Stamp):
			err = r.addCell(values, r.columns[i], unguarded(cell), owner)
		}
		if err != nil {
			return nil, "", fmt.Errorf("row %d, column %s: %w", current.number, columnLetters(i), err)
		}
	}
	document = doc.Value("{")
	for _, field := range r.resource.Fields {
		if values[field] != nil {
			document = document.With(field.Name, values[field])
		}
		named = named || (field.Name == "ref" || field.Name == "name") && slices.Contains(r.columns, column{field: field})
	}
	draft, err := r.resource.Draft(append(document, '}'))
	switch {
	case err != nil:
		return nil, "", fmt.Errorf("row %d: %w", current.number, err)
	case draft.Name != "":
		ref = draft.Ref()
	case named:
		return nil, "", fmt.Errorf("row %d has no name: give it one, or remove the row", current.number)
	}
	return append(document, '}'), ref, nil
}

func (r *reader) ownerOf(current row) string {
	cell := func(name string) string {
		if i := slices.Index(r.columns, column{field: r.resource.Field(name)}); i >= 0 && i < len(current.cells) {
			return current.cells[i]
		}
		return ""
	}
	ref, err := r.resource.ParseRef(cell("ref"))
	if err != nil {
		ref = ""
	}
	return cmp.Or(cell("owner"), schema.OwnerOf(ref), r.owner)
}
