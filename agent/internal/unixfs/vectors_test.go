//go:build vectors

package unixfs

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
)

func TestCIDsEqualThoseOfIPFS(t *testing.T) {
	var vectors struct {
		Files, Directories []struct {
			Size           int
			Text           string
			Entries        map[string]string
			CID            CID
			CumulativeSize int64
		}
	}
	source, err := os.ReadFile("../../../../shared/vectors/unixfs.json")
	if err == nil {
		err = json.Unmarshal(source, &vectors)
	}
	if err != nil || len(vectors.Files) == 0 || len(vectors.Directories) == 0 {
		t.Fatalf("the vectors are missing: %v", err)
	}
	random := rand.New(rand.NewPCG(3, 4))
	for _, want := range vectors.Files {
		got := pattern(want.Size, random)
		if want.Text != "" {
			got = text(want.Text)
		}
		if got.CID != want.CID || got.TreeSize != want.CumulativeSize {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
	described := map[string]Link{
		"pattern, 262145 bytes": pattern(262145, random), "the 12-byte text": text("Hello World\n"), "empty directory": Directory(nil),
	}
	for _, want := range vectors.Directories {
		var entries []Link
		for _, name := range slices.Sorted(maps.Keys(want.Entries)) {
			link := described[want.Entries[name]]
			link.Name = name
			entries = append(entries, link)
		}
		if got := Directory(entries); got.CID != want.CID || got.TreeSize != want.CumulativeSize {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}
