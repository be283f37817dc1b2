package cli

import (
	"encoding/json"
	"fmt"
	"strings"
	"text/tabwriter"
)

// Show prints value as JSON under --json, and otherwise calls forPeople.
func (s *Session) Show(value any, forPeople func()) error {
	if !s.JSON {
		forPeople()
		return nil
	}
	encoder := json.NewEncoder(s.Out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// Done reports a change that has nothing more to show than a sentence.
func (s *Session) Done(err error, format string, args ...any) error {
	if err != nil {
		return err
	}
	message := fmt.Sprintf(format, args...)
	return s.Show(map[string]string{"message": message}, func() { s.Line("%s", message) })
}

// Line prints one result. Control characters in it cannot reach the terminal.
func (s *Session) Line(format string, args ...any) {
	_, _ = fmt.Fprintln(s.Out, PlainLines(fmt.Sprintf(format, args...)))
}

// Remark tells the user something that is not the result.
func (s *Session) Remark(format string, args ...any) {
	_, _ = fmt.Fprintln(s.ErrOut, PlainLines(fmt.Sprintf(format, args...)))
}

// ShowTable prints items in columns, or as JSON. With none it remarks whenEmpty.
func ShowTable[T any](s *Session, items []T, whenEmpty string, header []string, row func(T) []string) error {
	return s.Show(items, func() {
		if len(items) == 0 {
			s.Remark("%s", whenEmpty)
			return
		}
		rows := [][]string{header}
		for _, item := range items {
			rows = append(rows, row(item))
		}
		s.Columns(rows)
	})
}

// Columns prints rows as a table, with a dash in each empty cell.
func (s *Session) Columns(rows [][]string) {
	table := tabwriter.NewWriter(s.Out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = Plain(cell); cell == "" {
				cells[i] = "-"
			}
		}
		_, _ = fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush()
}

// Facts prints "name: value" lines, leaving out empty values.
func (s *Session) Facts(namesAndValues ...string) {
	var rows [][]string
	for i := 0; i < len(namesAndValues); i += 2 {
		if namesAndValues[i+1] != "" {
			rows = append(rows, []string{namesAndValues[i] + ":", namesAndValues[i+1]})
		}
	}
	s.Columns(rows)
}
