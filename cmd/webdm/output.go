package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// show prints value as JSON under --json, and otherwise calls forPeople.
func (s *session) show(value any, forPeople func()) error {
	if !s.json {
		forPeople()
		return nil
	}
	encoder := json.NewEncoder(s.out)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// done reports a change that has nothing more to show than a sentence.
func (s *session) done(err error, format string, args ...any) error {
	if err != nil {
		return err
	}
	message := fmt.Sprintf(format, args...)
	return s.show(map[string]string{"message": message}, func() { s.println("%s", message) })
}

// println prints one result. Control characters in it cannot reach the terminal.
func (s *session) println(format string, args ...any) {
	_, _ = fmt.Fprintln(s.out, plainLines(fmt.Sprintf(format, args...)))
}

// remark tells the user something that is not the result.
func (s *session) remark(format string, args ...any) {
	_, _ = fmt.Fprintln(s.errOut, plainLines(fmt.Sprintf(format, args...)))
}

// showTable prints items in columns, or as JSON. With none it remarks whenEmpty.
func showTable[T any](s *session, items []T, whenEmpty string, header []string, row func(T) []string) error {
	return s.show(items, func() {
		if len(items) == 0 {
			s.remark("%s", whenEmpty)
			return
		}
		rows := [][]string{header}
		for _, item := range items {
			rows = append(rows, row(item))
		}
		s.columns(rows)
	})
}

func (s *session) columns(rows [][]string) {
	table := tabwriter.NewWriter(s.out, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			if cells[i] = plain(cell); cell == "" {
				cells[i] = "-"
			}
		}
		_, _ = fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	_ = table.Flush()
}

// facts prints "name: value" lines, leaving out empty values.
func (s *session) facts(namesAndValues ...string) {
	var rows [][]string
	for i := 0; i < len(namesAndValues); i += 2 {
		if namesAndValues[i+1] != "" {
			rows = append(rows, []string{namesAndValues[i] + ":", namesAndValues[i+1]})
		}
	}
	s.columns(rows)
}

// plain keeps others' text on one line, and from steering the terminal.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

func plainLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = plain(line)
	}
	return strings.Join(lines, "\n")
}

// decodeText reads UTF-8, or UTF-8 or UTF-16 with a byte-order mark.
func decodeText(r io.Reader) io.Reader {
	return transform.NewReader(r, textunicode.BOMOverride(transform.Nop))
}

func formatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02 15:04")
}

func formatBytes(bytes int64) string {
	value, unit := float64(bytes), 0
	units := []string{"B", "kB", "MB", "GB", "TB"}
	for ; value >= 999.5 && unit < len(units)-1; unit++ {
		value /= 1000
	}
	return fmt.Sprintf("%.3g %s", value, units[unit])
}
