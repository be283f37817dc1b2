package usertext

import (
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// Composed gives text in Unicode's form NFC, as people type it. A Mac saves é as e and an accent, which is NFD.
func Composed(text string) string { return norm.NFC.String(text) }

// HasOneSpelling is true of ASCII, for which a look-up need try no other form.
func HasOneSpelling(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// ComposedBytes is Composed, and gives text itself if that is composed already.
func ComposedBytes(text []byte) []byte { return norm.NFC.Bytes(text) }
