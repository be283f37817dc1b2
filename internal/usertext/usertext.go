// Package usertext decodes text the way people save it: as UTF-8, or as UTF-8
// or UTF-16 with a byte order mark. It touches nothing but the bytes, or the file, that it is given.
package usertext

import (
	"io"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Reader gives r as UTF-8 with no mark. Bytes that follow no mark pass through unchanged.
func Reader(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// Decode is Reader for text that is in memory.
func Decode(saved []byte) ([]byte, error) {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), saved)
	return text, err
}

// TrimMark drops the mark from UTF-8 that was pasted or read from the start of a file.
func TrimMark(text string) string { return strings.TrimPrefix(text, "\uFEFF") }

// TrimLines gives the lines that are not empty, without the spaces around them, each ending in LF.
func TrimLines(text string) string {
	var tidy strings.Builder
	for line := range strings.FieldsFuncSeq(TrimMark(text), func(r rune) bool { return r == '\r' || r == '\n' }) {
		if line = strings.TrimSpace(line); line != "" {
			tidy.WriteString(line + "\n")
		}
	}
	return tidy.String()
}
