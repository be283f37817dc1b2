// Package store keeps documents and their indexes in one database. docs/reference/data.md describes the format. It
// touches no other file.
package store

import (
	"bytes"
	"errors"
	"iter"
	"runtime"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
)

// Store is the database of a set of resources.
type Store struct{ db *storage.DB }

func indexName(resource *schema.Resource, field string) string { return resource.Name + "." + field }

// Format names a bucket for each stored resource, and one for each of its indexes.
func Format(resources schema.Set) (format storage.Format) {
	for _, resource := range resources {
		if !resource.Stored() {
			continue
		}
		format.Buckets = append(format.Buckets, resource.Name, indexName(resource, wordsIndex))
		for _, field := range resource.Fields {
			if field.Is(schema.Indexed) {
				format.Buckets = append(format.Buckets, indexName(resource, field.Name))
			}
		}
	}
	format.Migrations = []func(*bolt.Tx) error{func(tx *bolt.Tx) error { return composeIndexes(tx, resources) }}
	return format
}

// Open opens or creates the database at path.
func Open(path string, resources schema.Set) (*Store, error) {
	db, err := storage.OpenDB(path, Format(resources))
	return &Store{db}, err
}

// Close waits for open transactions.
func (s *Store) Close() error { return s.db.Close() }

// Tx is a consistent view of the store. What it gives is valid until it ends.
type Tx struct {
	bolt   *bolt.Tx
	tables map[*schema.Resource]*Table
	// documents and entries count what has changed.
	documents, entries int
}

// View runs a read-only transaction.
func (s *Store) View(read func(*Tx) error) error {
	return s.db.View(func(tx *bolt.Tx) error { return read(&Tx{bolt: tx}) })
}

var errUnchanged = errors.New("nothing changed")

// Update runs a transaction that is on disk, whole, when it returns nil. One that changes nothing writes nothing.
func (s *Store) Update(write func(*Tx) error) (changed bool, err error) {
	var pages int64
	err = s.db.Update(func(inner *bolt.Tx) error {
		tx := &Tx{bolt: inner}
		err := write(tx)
		if pages = tx.changedPages(); err == nil && tx.documents == 0 {
			return errUnchanged
		}
		return err
	})
	// Left alone, the collector would let the next large write pile its memory on top of this one's.
	if pages > manyPages {
		runtime.GC()
	}
	if errors.Is(err, errUnchanged) {
		return false, nil
	}
	return err == nil, err
}

// Table is the documents of one resource, within a transaction.
type Table struct {
	tx        *Tx
	resource  *schema.Resource
	documents *bolt.Bucket
	indexes   map[string]*bolt.Bucket
}

// Table opens a stored resource.
func (tx *Tx) Table(resource *schema.Resource) *Table {
	if tx.tables == nil {
		tx.tables = map[*schema.Resource]*Table{}
	}
	if tx.tables[resource] == nil {
		tx.tables[resource] = &Table{tx: tx, resource: resource, documents: tx.bucket(resource.Name), indexes: map[string]*bolt.Bucket{}}
	}
	return tx.tables[resource]
}

func (tx *Tx) bucket(name string) *bolt.Bucket {
	bucket := tx.bolt.Bucket([]byte(name))
	// Imports mostly append, which bbolt's own setting answers with pages that stay half empty.
	bucket.FillPercent = 0.8
	return bucket
}

func (t *Table) index(field string) *bolt.Bucket {
	if t.indexes[field] == nil {
		t.indexes[field] = t.tx.bucket(indexName(t.resource, field))
	}
	return t.indexes[field]
}

// Get gives nil if there is no such document.
func (t *Table) Get(ref []byte) doc.Value { return t.documents.Get(ref) }

// Scan visits documents in order of ref, from the first that is not below from.
func (t *Table) Scan(from []byte) iter.Seq2[[]byte, doc.Value] {
	return func(yield func([]byte, doc.Value) bool) {
		cursor := t.documents.Cursor()
		for ref, document := cursor.Seek(from); ref != nil && yield(ref, document); {
			ref, document = cursor.Next()
		}
	}
}

// HasAnyOf reports whether owner has a document here.
func (t *Table) HasAnyOf(owner string) bool {
	prefix := []byte(owner + ":")
	first, _ := t.documents.Cursor().Seek(prefix)
	return bytes.HasPrefix(first, prefix)
}
