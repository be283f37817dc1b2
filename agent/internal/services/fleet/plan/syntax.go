package plan

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// explainSyntax gives an error of the YAML library its line, and names a cause that an editor does not show.
func explainSyntax(text string, err error) error {
	message, lines := strings.TrimPrefix(err.Error(), "yaml: "), strings.Split(text, "\n")
	lineOf := func(matches func(string) bool) int { return slices.IndexFunc(lines, matches) + 1 }
	if line := lineOf(func(line string) bool { return !utf8.ValidString(line) }); line > 0 {
		return fmt.Errorf("line %d: the text is not UTF-8: save the file as UTF-8", line)
	}
	if !strings.HasPrefix(message, "line ") {
		// The library leaves out the first line, and that of an alias or a control character.
		anchor, isAlias := strings.CutPrefix(strings.TrimSuffix(message, "' referenced"), "unknown anchor '")
		message = fmt.Sprintf("line %d: %s", max(1, lineOf(func(line string) bool {
			return isAlias && strings.Contains(line, "*"+anchor) || strings.HasPrefix(message, "control") && strings.ContainsFunc(line, isForbidden)
		})), message)
	}
	if line := lineOf(func(line string) bool { return strings.HasPrefix(strings.TrimLeft(line, " "), "\t") }); line > 0 {
		message += fmt.Sprintf(" (line %d is indented with a tab: use spaces)", line)
	} else if line := lineOf(func(line string) bool { return strings.Contains(line, ":\u00a0") }); line > 0 {
		message += fmt.Sprintf(" (line %d has a no-break space after its colon: use a plain one)", line)
	}
	return errors.New(message)
}

func isForbidden(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
