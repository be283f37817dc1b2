//go:build vectors

package feed_test

import (
	"encoding/json"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

const vectorsDir = "../../../../../shared/vectors/pilets"

type vector struct {
	Files            []string
	Status           int
	Item             map[string]any
	ReferenceIsWrong map[string]any
}

func readVector(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(filepath.Join(vectorsDir, name))
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func TestRealPackagesGiveTheReferencesItems(t *testing.T) {
	var expected struct{ Pilets map[string]vector }
	if err := json.Unmarshal(readVector(t, "expected.json"), &expected); err != nil || len(expected.Pilets) == 0 {
		t.Fatalf("no vectors: %v", err)
	}
	for name, want := range expected.Pilets {
		t.Run(name, func(t *testing.T) {
			d := start(t)
			d.post(defaultFeed, "file", string(readVector(t, name))).Expect(want.Status)
			for field, right := range want.ReferenceIsWrong {
				if field != "why" {
					want.Item[field] = right
				}
			}
			var got struct{ Items []map[string]any }
			d.get(defaultFeed, "Host", "127.0.0.1:19412").Decode(&got)
			if !reflect.DeepEqual(got.Items, []map[string]any{want.Item}) {
				t.Fatalf("items = %v, want %v", got.Items, want.Item)
			}
			for _, file := range want.Files {
				status := http.StatusNotFound
				if strings.HasPrefix(file, "package/dist/") {
					status = http.StatusOK
				}
				d.get(d.items(defaultFeed)[0].beside(path.Base(file))).Expect(status)
			}
		})
	}
}
