package usertext

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ExplainYAML gives an error of the YAML library its line, and names a cause that an editor does not show.
func ExplainYAML(text string, err error) error {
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
	if line := lineOf(func(line string) bool { return strings.HasPrefix(strings.TrimLeft(line, " "), "\t") && !isBlank(line) }); line > 0 {
		return fmt.Errorf("line %d is indented with a tab: use spaces (%s)", line, message)
	}
	if hidden := CheckYAMLSpaces(text); hidden != nil {
		return fmt.Errorf("%w (%s)", hidden, message)
	}
	return errors.New(message)
}

// CheckYAMLSpaces finds a no-break space that was copied from a web page. YAML takes it for a letter, and so may read the line as something else.
func CheckYAMLSpaces(text string) error {
	for i, line := range strings.Split(text, "\n") {
		switch name, value, _ := strings.Cut(line, ":"); {
		case isBlank(line):
		case strings.HasPrefix(strings.TrimLeft(line, " "), "\u00a0"):
			return fmt.Errorf("line %d is indented with no-break spaces: use plain ones", i+1)
		case strings.HasPrefix(value, "\u00a0") && !strings.Contains(name, "#"):
			return fmt.Errorf("line %d has a no-break space after its colon: use a plain one", i+1)
		}
	}
	return nil
}

func isBlank(line string) bool { return strings.TrimSpace(line) == "" }

func isForbidden(r rune) bool { return unicode.IsControl(r) && !unicode.IsSpace(r) }
