package store

import (
	"bytes"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
	"webdm/internal/usertext"
)

// composeIndexes makes format 2, whose indexes hold text in NFC. It leaves every document as it is.
func composeIndexes(inner *bolt.Tx, resources schema.Set) error {
	tx := &Tx{bolt: inner}
	for _, resource := range resources {
		if resource.Stored() {
			if err := tx.Table(resource).composeIndexes(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *Table) composeIndexes() error {
	stale := map[string]doc.Value{}
	for ref, document := range t.Scan(nil) {
		// The agent writes indexed text without escapes, except for control characters.
		if !bytes.Equal(usertext.ComposedBytes(document), document) {
			stale[string(ref)] = document
			if err := t.index(wordsIndex).Put(ref, bloomOf(t.resource, document)); err != nil {
				return err
			}
		}
	}
	for _, field := range t.resource.Fields {
		if len(stale) == 0 || !field.Is(schema.Indexed) || field.Kind != schema.Text && field.Kind != schema.Keyword {
			continue
		}
		before := map[string][][]byte{}
		cursor := t.index(field.Name).Cursor()
		for key, _ := cursor.First(); key != nil; key, _ = cursor.Next() {
			owner, _, _ := bytes.Cut(key, []byte{0})
			if ref := string(owner) + ":" + string(key[bytes.LastIndexByte(key, 0)+1:]); stale[ref] != nil {
				before[ref] = append(before[ref], bytes.Clone(key))
			}
		}
		for ref, document := range stale {
			if err := t.reindex(field, before[ref], entries(field, document)); err != nil {
				return err
			}
		}
	}
	return nil
}
