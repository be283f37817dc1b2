package rdf

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
)

// canonicalDouble writes 1.5 as 1.5E0, to 16 digits.
func canonicalDouble(number float64) string {
	mantissa, exponent, _ := strings.Cut(strconv.FormatFloat(number, 'E', 15, 64), "E")
	if mantissa = strings.TrimRight(mantissa, "0"); strings.HasSuffix(mantissa, ".") {
		mantissa += "0"
	}
	power, _ := strconv.Atoi(exponent)
	return mantissa + "E" + strconv.Itoa(power)
}

func withoutMinusZero(number float64) float64 {
	if number == 0 {
		return 0
	}
	return number
}

// appendCanonicalJSON follows RFC 8785.
func appendCanonicalJSON(text []byte, value any) []byte {
	switch value := value.(type) {
	case string:
		return appendJSONString(text, value)
	case []any:
		text = append(text, '[')
		for _, item := range value {
			text = append(appendCanonicalJSON(text, item), ',')
		}
		return append(bytes.TrimSuffix(text, []byte(",")), ']')
	case map[string]any:
		text = append(text, '{')
		for _, key := range slices.SortedFunc(maps.Keys(value), compareUTF16) {
			text = append(appendCanonicalJSON(append(appendJSONString(text, key), ':'), value[key]), ',')
		}
		return append(bytes.TrimSuffix(text, []byte(",")), '}')
	case float64:
		number, _ := json.Marshal(withoutMinusZero(value)) // It came from JSON, so it is finite.
		return append(text, number...)
	case bool:
		return strconv.AppendBool(text, value)
	}
	return append(text, "null"...)
}

func compareUTF16(a, b string) int {
	return slices.Compare(utf16.Encode([]rune(a)), utf16.Encode([]rune(b)))
}

func appendJSONString(text []byte, value string) []byte {
	text = append(text, '"')
	for i := range len(value) {
		if c := value[i]; c >= ' ' && c != '"' && c != '\\' {
			text = append(text, c)
		} else if known := strings.IndexByte(escapedCharacters, c); known >= 0 {
			text = append(text, '\\', escapeLetters[known])
		} else {
			text = fmt.Appendf(text, `\u%04x`, c)
		}
	}
	return append(text, '"')
}
