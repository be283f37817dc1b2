package documents

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"webdm/agent/client"
	"webdm/internal/usertext"
)

// isJSON goes by a file's ending, and else by how it begins.
func isJSON(name string, saved []byte) bool {
	switch strings.ToLower(filepath.Ext(name)) {
	case ".csv", ".tsv", ".xlsx", ".xls", ".ods", ".numbers":
		return false
	case ".json", ".jsonl", ".ndjson":
		return true
	}
	start, _ := io.ReadAll(io.LimitReader(usertext.Reader(bytes.NewReader(saved)), 4096))
	start = bytes.TrimLeft(start, " \t\r\n\x00")
	return len(start) == 0 || start[0] == '{' || start[0] == '['
}

// readCSV has the agent read the file, since only it knows the fields, and the page has to read it alike.
func (r Reader) readCSV(ctx context.Context, saved []byte, name string) (documents []Sourced, err error) {
	request := r.Request
	if request.Owner, err = request.DefaultOwner(ctx, r.Agent); err != nil {
		return nil, err
	}
	if len(saved) > client.MaxCSVBytes {
		return nil, fmt.Errorf("it is over the limit of %d MiB for CSV: split it", client.MaxCSVBytes>>20)
	}
	sheet, err := r.Agent.ReadCSV(ctx, request.Resource, request.Query(), bytes.NewReader(saved))
	if err != nil {
		return nil, err
	}
	for _, note := range sheet.Notes {
		r.Note(name, note)
	}
	for _, row := range sheet.Rows {
		documents = append(documents, Sourced{row.Document, name, row.Row, "row"})
	}
	return documents, nil
}
