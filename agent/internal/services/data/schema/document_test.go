package schema

import (
	"bytes"
	"encoding/json"
	"testing"
	"time"
	"unicode/utf8"
)

// Whatever is accepted is stored as valid JSON, and storing that again changes nothing.
func FuzzDraft(f *testing.F) {
	for _, seed := range []string{
		`{"ref":"urn:piksel:metadata:contents:A:b","title":7,"tags":[" a",null],"duration":"PT1.5H","releasedAt":"2020-01-01 10:00+0530"}`,
		`{"localisedTitle":{"zh_hant_tw":"\u2028"},"custom":{"createdAt":1},"duration":-0}`, `{"price":{"gbp":"1e21"},"contentRefs":"a:b"}`, `[]`,
	} {
		f.Add([]byte(seed))
	}
	resources := Builtin()
	f.Fuzz(func(t *testing.T, text []byte) {
		var compact bytes.Buffer
		if !utf8.Valid(text) || json.Compact(&compact, text) != nil || len(text) > maxDocumentBytes/8 {
			return
		}
		for _, resource := range resources {
			draft, err := resource.Draft(compact.Bytes())
			if err != nil {
				continue
			}
			draft.Owner, draft.Name = "a", "b"
			stored := draft.Document(nil, "first", time.Unix(0, 0))
			again, err := resource.Draft(stored)
			if !json.Valid(stored) || err != nil || !bytes.Equal(again.Document(stored, "second", time.Unix(1, 0)), stored) {
				t.Fatalf("%s is stored as %s, which does not store as itself: %v", text, stored, err)
			}
		}
	})
}

func TestSlugsAreNamesThatKeepTextsApart(t *testing.T) {
	seen := map[string]bool{}
	for _, text := range []string{"a-b", "a.b", "@a/b", "", "é", "è", string(make([]byte, 300)), string(bytes.Repeat([]byte("a"), 300))} {
		slug := Slug(text)
		if _, err := ParseName(slug); err != nil || seen[slug] {
			t.Errorf("%q becomes %q: %v", text, slug, err)
		}
		seen[slug] = true
	}
}
