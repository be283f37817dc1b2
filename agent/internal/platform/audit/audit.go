// Package audit keeps a bounded trail of who changed what, and when. It touches only its own database.
package audit

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

const (
	maxEntries    = 5000
	maxTextLength = 300
	entriesBucket = "entries"
)

// Trail is the audit service. Entries are keyed by a sequence, since the clock may jump.
type Trail struct {
	dir    string
	events *events.Hub
	db     *storage.DB
	keep   uint64
}

// New makes a Trail that is not open yet.
func New(dir string, hub *events.Hub) *Trail { return &Trail{dir: dir, events: hub, keep: maxEntries} }

// Open opens the store.
func (t *Trail) Open() (err error) {
	t.db, err = storage.OpenDB(filepath.Join(t.dir, dbName), storage.Format{Buckets: []string{entriesBucket}})
	return err
}

// Close closes the store.
func (t *Trail) Close() error { return t.db.Close() }

// Record adds an entry, and drops the oldest past the limit.
func (t *Trail) Record(who, from, what string) error {
	if len(what) > maxTextLength {
		what = strings.ToValidUTF8(what[:maxTextLength], "") + "…"
	}
	err := t.db.Update(func(tx *bolt.Tx) error {
		bucket := tx.Bucket([]byte(entriesBucket))
		id, err := bucket.NextSequence()
		if err != nil {
			return err
		}
		if id > t.keep {
			if err := bucket.Delete(key(id - t.keep)); err != nil {
				return err
			}
		}
		entry := api.AuditEntry{ID: id, Time: time.Now().UTC().Truncate(time.Second), Who: who, From: from, What: what}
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
	entries := []json.RawMessage{}
	err = t.db.View(func(tx *bolt.Tx) error {
		bucket := tx.Bucket([]byte(entriesBucket))
		for id := min(uint64(before)-1, bucket.Sequence()); len(entries) < limit; id-- {
			record := bucket.Get(key(id))
			if record == nil {
				break
			}
			entries = append(entries, json.RawMessage(string(record)))
		}
		return nil
	})
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, entries)
}
