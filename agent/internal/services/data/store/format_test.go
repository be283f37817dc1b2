package store

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// If this fails, databases in the field no longer match the code: add a migration that rebuilds what changed.
func TestTheStoredFormatStaysAsItIs(t *testing.T) {
	resources := schema.Builtin()
	const buckets = "contents .q .name .title .type .tags .duration .releasedAt .parentRef .categoryRefs .createdAt .updatedAt " +
		"categories .q .name .title .parentRef .createdAt .updatedAt assets .q .name .contentRef .type .createdAt .updatedAt " +
		"offers .q .name .availabilityStartAt .availabilityEndAt .contentRefs .createdAt .updatedAt tenants .q .name .createdAt .updatedAt"
	var names []string
	for _, name := range Format(resources).Buckets {
		names = append(names, name[max(strings.IndexByte(name, '.'), 0):])
	}
	if got := strings.Join(names, " "); got != buckets {
		t.Errorf("the buckets are %s", got)
	}

	s, err := Open(filepath.Join(t.TempDir(), "data.db"), resources)
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	put := func(document doc.Value) (contents string) {
		_, err := s.Update(func(tx *Tx) error { return tx.Table(resources.Resource("contents")).Put("a:b", document) })
		if err != nil {
			t.Fatal(err)
		}
		_ = s.db.View(func(tx *bolt.Tx) error {
			for _, index := range []string{"q", "title", "tags", "duration", "releasedAt"} {
				_ = tx.Bucket([]byte("contents." + index)).ForEach(func(key, value []byte) error {
					contents += fmt.Sprintf("%q%x ", key, value)
					return nil
				})
			}
			return nil
		})
		return contents
	}
	const want = `"a:b"209324481d0080164086a0 "a\x00\x02été\x00b" "a\x00\x02x\x00b" "a\x00\x02y\x00b" ` +
		`"a\x00\x02\xbf\xf8\x00\x00\x00\x00\x00\x00\x00b" "a\x00\x01\x00b" `
	if got := put(doc.Value(`{"ref":"a:b","owner":"a","name":"b","title":"Été","tags":["y","X"],"duration":1.5,"description":"z"}`)); got != want {
		t.Errorf("the indexes hold %s", got)
	}
	if left := put(nil); left != "" {
		t.Errorf("after a delete, the indexes hold %s", left)
	}
}

// The first release wrote the file, with "Café noir" and the tag "été" in NFD as mac, in NFC as typed, and "Cafe noir" as plain.
func TestFormatOneGetsComposedIndexes(t *testing.T) {
	packed, err := os.ReadFile("testdata/format-1.db.gz")
	must(t, err)
	unpacker, err := gzip.NewReader(bytes.NewReader(packed))
	must(t, err)
	saved, err := io.ReadAll(unpacker)
	must(t, err)
	path, resources := filepath.Join(t.TempDir(), "data.db"), schema.Builtin()
	must(t, os.WriteFile(path, saved, 0o600))
	s, err := Open(path, resources)
	must(t, err)
	defer s.Close()
	contents := resources.Resource("contents")
	must(t, s.View(func(tx *Tx) error {
		table, found := tx.Table(contents), ""
		for _, field := range []string{"title", "tags"} {
			for term, name := range table.Walk("local", contents.Field(field), engine.Span{}, false) {
				found += fmt.Sprintf("%s=%s ", name, term[1:])
			}
		}
		for name := range table.Mentioning("local", query.Search{query.Phrase(" caf\u00e9 ")}) {
			found += string(name) + " "
		}
		if want := "plain=cafe noir mac=café noir typed=café noir plain= mac=x mac=été typed=été mac typed "; found != want {
			t.Errorf("the indexes hold %q, want %q", found, want)
		}
		if document := table.Get([]byte("local:mac")); !bytes.Contains(saved, document) || !bytes.Contains(document, []byte("Cafe\u0301")) {
			t.Errorf("the document has become %s", document)
		}
		return nil
	}))
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
