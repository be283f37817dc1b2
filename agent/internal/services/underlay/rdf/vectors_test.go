//go:build vectors

package rdf

import (
	"encoding/json"
	"os"
	"path/filepath"
	"testing"
)

func TestTheW3CSuite(t *testing.T) {
	read := func(name string) []byte {
		text, err := os.ReadFile(filepath.Join("../../../../../../shared/vectors/rdf-canon", name))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	var manifest struct {
		Entries []struct{ ID, Type, HashAlgorithm, Action, Result string }
	}
	if err := json.Unmarshal(read("manifest.jsonld"), &manifest); err != nil {
		t.Fatal(err)
	}
	ran := 0
	for _, entry := range manifest.Entries {
		if entry.Type != "rdfc:RDFC10EvalTest" || entry.HashAlgorithm == "SHA384" {
			continue
		}
		ran++
		t.Run(entry.ID, func(t *testing.T) {
			if got, want := canonical(t, string(read(entry.Action))), string(read(entry.Result)); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		})
	}
	if ran != 63 {
		t.Errorf("ran %d tests, want 63", ran)
	}
}
