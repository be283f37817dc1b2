package audit

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

func TestTheTrailKeepsItsNewestEntriesAndClipsThem(t *testing.T) {
	trail := New(t.TempDir(), nil)
	if err := trail.Open(); err != nil {
		t.Fatal(err)
	}
	defer trail.Close()
	trail.keep = 2
	for _, what := range []string{"first", "second", "x" + strings.Repeat("é", maxTextLength)} {
		if err := trail.Record(route.AuditChange, "ada", "", what); err != nil {
			t.Fatal(err)
		}
	}
	answer := httptest.NewRecorder()
	var entries []api.AuditEntry
	if trail.list(answer, httptest.NewRequest(http.MethodGet, "/", nil)) != nil || json.Unmarshal(answer.Body.Bytes(), &entries) != nil ||
		len(entries) != 2 || entries[0].What != "x"+strings.Repeat("é", maxTextLength/2-1)+"…" || entries[1].What != "second" {
		t.Errorf("the trail is %s", answer.Body)
	}
}

// ids pages through the trail.
func ids(t *testing.T, trail *Trail, query string) (all []uint64) {
	t.Helper()
	for before := ""; ; before = fmt.Sprint(all[len(all)-1]) {
		answer := httptest.NewRecorder()
		var page []api.AuditEntry
		if err := trail.list(answer, httptest.NewRequest(http.MethodGet, "/?"+query+"&before="+before, nil)); err != nil || json.Unmarshal(answer.Body.Bytes(), &page) != nil {
			t.Fatalf("the trail is %s (%v)", answer.Body, err)
		}
		if len(page) == 0 {
			return all
		}
		for _, entry := range page {
			all = append(all, entry.ID)
		}
	}
}

func TestEntriesPushOutOnlyTheirOwnKind(t *testing.T) {
	trail := New(t.TempDir(), nil)
	if err := trail.Open(); err != nil {
		t.Fatal(err)
	}
	defer trail.Close()
	trail.keep = 7
	random, kept := rand.New(rand.NewPCG(1, 2)), map[route.AuditKind][]uint64{}
	for id := uint64(1); id <= 120; id++ {
		kind := []route.AuditKind{route.AuditContent, route.AuditContent, route.AuditLogin}[random.IntN(3)]
		if id < 20 && id%2 == 0 {
			kind = route.AuditChange
		}
		if err := trail.Record(kind, fmt.Sprint("writer ", id), "", strings.Repeat("x", maxTextLength)); err != nil {
			t.Fatal(err)
		}
		kept[kind] = append([]uint64{id}, kept[kind][:min(len(kept[kind]), trail.keep-1)]...)
		all := slices.Concat(kept[route.AuditChange], kept[route.AuditLogin], kept[route.AuditContent])
		slices.Sort(all)
		slices.Reverse(all)
		limit := fmt.Sprint("limit=", 1+random.IntN(9))
		if got, ofKind := ids(t, trail, limit), ids(t, trail, limit+"&kind="+string(kind)); !slices.Equal(got, all) || !slices.Equal(ofKind, kept[kind]) {
			t.Fatalf("the trail has %v, and %v of the kind %s; want %v and %v", got, ofKind, kind, all, kept[kind])
		}
	}
}

func TestAFullTrailFromBeforeThereWereKindsOpensWholeAndOutlivesContent(t *testing.T) {
	trail := New(t.TempDir(), nil)
	db, err := storage.OpenDB(filepath.Join(trail.dir, dbName), storage.Format{Buckets: []string{"entries"}})
	if err != nil {
		t.Fatal(err)
	}
	const last = 7000
	err = db.Update(func(tx *bolt.Tx) error {
		bucket := tx.Bucket([]byte("entries"))
		for id := uint64(last - maxEntries + 1); id <= last; id++ {
			_ = bucket.Put(key(id), fmt.Appendf(nil, `{"id":%d,"time":"2026-12-01T00:00:00Z","who":"ada","what":"installed clock"}`, id))
		}
		return bucket.SetSequence(last)
	})
	if err := errors.Join(err, db.Close(), trail.Open(), trail.Record(route.AuditContent, "ada", "", "wrote")); err != nil {
		t.Fatal(err)
	}
	defer trail.Close()
	if got := ids(t, trail, "limit=999"); len(got) != maxEntries+1 || got[0] != last+1 || got[maxEntries] != last-maxEntries+1 {
		t.Errorf("the trail has %d entries, from %d to %d", len(got), got[0], got[len(got)-1])
	}
}
