package store

import (
	"bytes"
	"errors"
	"slices"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
)

// bbolt holds each page that a transaction changes in memory, about four times
// over, so these bound the memory of a write. One document always fits.
const (
	manyPages         = 200
	maxChangedPages   = 2000
	maxChangedEntries = 25000
)

func (tx *Tx) changedPages() int64 {
	stats := tx.bolt.Stats()
	return stats.GetNodeCount()
}

// Put stores a document under ref, or deletes the one there if document is nil.
func (t *Table) Put(ref string, document doc.Value) error {
	key := []byte(ref)
	old := t.Get(key)
	if bytes.Equal(old, document) {
		return nil
	}
	t.tx.documents++
	for _, field := range t.resource.Fields {
		if field.Is(schema.Indexed) {
			if err := t.reindex(field, entries(field, old), entries(field, document)); err != nil {
				return err
			}
		}
	}
	if t.tx.documents > 1 && (t.tx.changedPages() > maxChangedPages || t.tx.entries > maxChangedEntries) {
		return route.TooLarge(
			"these documents change too many index entries for one request, and nothing was changed: send fewer at a time")
	}
	words := t.index(wordsIndex)
	if document == nil {
		return errors.Join(words.Delete(key), t.documents.Delete(key))
	}
	return errors.Join(words.Put(key, bloomOf(t.resource, document)), t.documents.Put(key, document))
}

// reindex takes sorted keys, and leaves alone those that stay.
func (t *Table) reindex(field *schema.Field, before, after [][]byte) error {
	index := t.index(field.Name)
	forEachMissing := func(keys, from [][]byte, change func(key []byte) error) error {
		for _, key := range keys {
			if _, found := slices.BinarySearchFunc(from, key, bytes.Compare); !found {
				t.tx.entries++
				if err := change(key); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return errors.Join(
		forEachMissing(before, after, index.Delete),
		forEachMissing(after, before, func(key []byte) error { return index.Put(key, nil) }))
}
