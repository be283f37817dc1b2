package sheet

import (
	"fmt"
	"iter"
	"strings"
)

// row is one record. Its number is the one that a spreadsheet shows, however many lines its cells have.
type row struct {
	number int
	cells  []string
}

func (r row) filled() (count int) {
	for _, cell := range r.cells {
		if cell != "" {
			count++
		}
	}
	return count
}

// rows splits text whose lines end in LF. encoding/csv will not do: it does not count empty rows, and it either refuses
// a quote within a plain cell, as in 5" nails, or lets one that is never closed swallow the rest of the file.
func rows(text string, separator byte) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		for number, rest := 1, text; rest != ""; number++ {
			current := row{number: number}
			for ended := false; !ended; {
				cell, after, err := cutCell(rest, separator)
				if err == nil && len(current.cells) == maxCells {
					err = fmt.Errorf("it has more than %d cells, which is the limit", maxCells)
				}
				if err != nil {
					yield(current, fmt.Errorf("row %d: %w", number, err))
					return
				}
				current.cells = append(current.cells, strings.TrimSpace(cell))
				ended, rest = after == "" || after[0] == '\n', after[min(len(after), 1):]
			}
			if !yield(current, nil) {
				return
			}
		}
	}
}

// cutCell leaves the separator or the line end that follows the cell.
func cutCell(text string, separator byte) (cell, rest string, err error) {
	padding := strings.Trim(" \t", string(separator))
	inside, quoted := strings.CutPrefix(strings.TrimLeft(text, padding), `"`)
	if !quoted {
		end := 0
		for end < len(text) && text[end] != separator && text[end] != '\n' {
			end++
		}
		return text[:end], text[end:], nil
	}
	for end := 0; ; end += 2 {
		next := strings.IndexByte(inside[end:], '"')
		if next < 0 {
			return "", "", fmt.Errorf("the quote before %.30q is never closed", inside)
		}
		if end += next; strings.HasPrefix(inside[end:], `""`) {
			continue
		}
		if rest = strings.TrimLeft(inside[end+1:], padding); rest != "" && rest[0] != separator && rest[0] != '\n' {
			return "", "", fmt.Errorf("a quoted cell goes on after its closing quote, with %.30q: write a quote within it as two", rest)
		}
		return strings.ReplaceAll(inside[:end], `""`, `"`), rest, nil
	}
}

// columnLetters names a column as a spreadsheet does.
func columnLetters(index int) string {
	if index < 26 {
		return string(rune('A' + index))
	}
	return columnLetters(index/26-1) + columnLetters(index%26)
}
