package recovery

import (
	"strconv"
	"strings"

	"webdm/internal/lazy"
)

// richToken is a control word with its number, an escaped byte, an escaped character, or any other character.
var richToken = lazy.Regexp(`(?s)\\([a-z]+)(-?\d+)? ?|\\'([0-9a-f]{2})|\\.|.`)

// plainText gives the words of an RTF document, which is what TextEdit saves unless it is told otherwise.
func plainText(document string) string {
	var text strings.Builder
	depth, hiddenFrom := 0, 0
	for _, found := range richToken().FindAllStringSubmatch(document, -1) {
		switch token, word := found[0], found[1]; {
		case token == "{":
			depth++
		case token == "}":
			if depth--; depth < hiddenFrom {
				hiddenFrom = 0
			}
		case hiddenFrom > 0 || token == "\n":
		case token == `\*` || word == "fonttbl" || word == "colortbl" || word == "stylesheet" || word == "info":
			hiddenFrom = depth
		case token == "\\\n" || word == "par" || word == "line" || token == `\u8232 `:
			text.WriteByte('\n')
		case found[3] != "":
			// In the usual code page, the letters are those of Latin-1 and the rest is punctuation.
			if value, _ := strconv.ParseUint(found[3], 16, 8); value >= 0xc0 {
				text.WriteRune(rune(value))
			} else {
				text.WriteByte(' ')
			}
		case word == "u":
			value, _ := strconv.ParseInt(found[2], 10, 32)
			text.WriteRune(rune(uint16(value)))
		case word == "":
			text.WriteString(strings.TrimPrefix(token, `\`))
		}
	}
	return text.String()
}
