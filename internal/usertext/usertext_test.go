package usertext

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestEveryWayOfSavingReadsAlike(t *testing.T) {
	for saved, want := range map[string]string{
		"":                      "",
		"hé":                    "hé",
		"\xef\xbb\xbfhé":        "hé",
		"\xff\xfeh\x00\xe9\x00": "hé",
		"\xfe\xff\x00h\x00\xe9": "hé",
		"h\xe9":                 "h\xe9",
	} {
		streamed, err := io.ReadAll(Reader(iotest.OneByteReader(strings.NewReader(saved))))
		if err != nil || string(streamed) != want {
			t.Errorf("Reader(%q) = %q (%v), want %q", saved, streamed, err, want)
		}
		if whole, err := Decode([]byte(saved)); err != nil || string(whole) != want {
			t.Errorf("Decode(%q) = %q (%v), want %q", saved, whole, err, want)
		}
	}
	if got := TrimMark("\uFEFFa\uFEFF"); got != "a\uFEFF" {
		t.Errorf("TrimMark gave %q", got)
	}
}
