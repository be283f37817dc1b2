// Package textinput decodes text as people save it. It touches nothing.
package textinput

import (
	"io"

	textunicode "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode reads UTF-8, or UTF-8 or UTF-16 with a byte-order mark.
func Decode(r io.Reader) io.Reader {
	return transform.NewReader(r, textunicode.BOMOverride(transform.Nop))
}
