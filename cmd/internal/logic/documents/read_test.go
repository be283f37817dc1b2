package documents

import (
	"encoding/json"
	"testing"
)

func FuzzSplitDocuments(f *testing.F) {
	for _, seed := range []string{"{}\n{}", `[{"a":[1]}, {}]`, `{"contents": [{}], "meta": 1}`, `{"contents": 1}`, `[`, "1 2"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		documents, _ := splitDocuments(text, "file", "contents")
		for _, document := range documents {
			if owned := withOwner(document.json, "local"); !json.Valid(owned) || len(Keys(owned)) == 0 {
				t.Fatalf("%q gave the document %q", text, owned)
			}
		}
	})
}
