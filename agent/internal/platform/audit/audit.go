// Package audit keeps a bounded trail of who changed what, and when. It touches only its own database.
package audit

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"maps"
	"math"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/order"
)

const (
	// maxEntries is the room for each kind of entry.
	maxEntries    = 5000
	maxTextLength = 300
	// entriesBucket has the changes, and the sequence that numbers entries of every kind.
	entriesBucket = "entries"
)

// buckets keeps the kinds apart, so that no flood of one can push out another.
var buckets = map[route.AuditKind]string{route.AuditChange: entriesBucket, route.AuditLogin: "logins", route.AuditContent: "content"}

// Trail is the audit service. Entries are keyed by a sequence, since the clock may jump.
type Trail struct {
	dir    string
	events *events.Hub
	db     *storage.DB
	keep   int
}

// New makes a Trail that is not open yet.
func New(dir string, hub *events.Hub) *Trail { return &Trail{dir: dir, events: hub, keep: maxEntries} }

// Open opens the store.
func (t *Trail) Open() (err error) {
	t.db, err = storage.OpenDB(filepath.Join(t.dir, dbName), storage.Format{Buckets: slices.Collect(maps.Values(buckets))})
	return err
}

// Close closes the store.
func (t *Trail) Close() error { return t.db.Close() }

// Record adds an entry, and drops the oldest of its kind past the limit.
func (t *Trail) Record(kind route.AuditKind, who, from, what string) error {
	if len(what) > maxTextLength {
		what = strings.ToValidUTF8(what[:maxTextLength], "") + "…"
	}
	err := t.db.Update(func(tx *bolt.Tx) error {
		id, err := tx.Bucket([]byte(entriesBucket)).NextSequence()
		if err != nil {
			return err
		}
		bucket := tx.Bucket([]byte(buckets[kind]))
		for excess := bucket.Stats().KeyN + 1 - t.keep; excess > 0; excess-- {
			oldest, _ := bucket.Cursor().First()
			if err := bucket.Delete(oldest); err != nil {
				return err
			}
		}
		entry := api.AuditEntry{ID: id, Time: time.Now().UTC().Truncate(time.Second), Who: who, From: from, What: what, Kind: string(kind)}
		return storage.PutJSON(bucket, string(key(id)), entry)
	})
	t.events.Changed("audit", route.Admin)
	return err
}

func key(id uint64) []byte { return binary.BigEndian.AppendUint64(nil, id) }

// Routes lists the service's rows.
func (t *Trail) Routes() route.Service {
	return route.Service{Name: "audit", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/api/v2/audit", Access: route.Admin, Handle: t.list},
	}}
}

func (t *Trail) list(w http.ResponseWriter, r *http.Request) error {
	limit, err := route.QueryInt(r, "limit", 100, 1, maxEntries)
	if err != nil {
		return err
	}
	before, err := route.QueryInt(r, "before", math.MaxInt32, 1, math.MaxInt32)
	if err != nil {
		return err
	}
	kind := route.AuditKind(strings.ToLower(strings.TrimSpace(r.URL.Query().Get("kind"))))
	if kind != "" && buckets[kind] == "" {
		return route.BadRequest("kind cannot be %.40q: use change, login or content", kind)
	}
	entries := []json.RawMessage{}
	err = t.db.View(func(tx *bolt.Tx) error {
		type stored struct{ key, record []byte }
		var found []stored
		for other, name := range buckets {
			if kind != "" && kind != other {
				continue
			}
			cursor := tx.Bucket([]byte(name)).Cursor()
			step := cursor.Prev
			if at, _ := cursor.Seek(key(uint64(before))); at == nil {
				step = cursor.Last
			}
			for range limit {
				id, record := step()
				if id == nil {
					break
				}
				found, step = append(found, stored{id, record}), cursor.Prev
			}
		}
		order.Sort(found, func(a, b stored) int { return bytes.Compare(b.key, a.key) })
		for _, entry := range found[:min(limit, len(found))] {
			entries = append(entries, bytes.Clone(entry.record))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, entries)
}
