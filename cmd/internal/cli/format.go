package cli

import (
	"strings"
	"time"
	"unicode"
)

// Plain keeps others' text on one line, and from steering the terminal.
func Plain(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) {
			return ' '
		}
		return r
	}, text)
}

// PlainLines is Plain for text that may keep its line breaks.
func PlainLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Plain(line)
	}
	return strings.Join(lines, "\n")
}

// FormatTime gives a time to the minute in the local zone, and nothing for the zero time.
func FormatTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Local().Format("2006-01-02 15:04")
}

// YesOrNo spells out a truth value.
func YesOrNo(value bool) string { return map[bool]string{true: "yes", false: "no"}[value] }

// WordIf gives word if holds is true, and otherwise nothing.
func WordIf(holds bool, word string) string {
	if holds {
		return word
	}
	return ""
}
