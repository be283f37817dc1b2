package store

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/services/data/doc"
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
