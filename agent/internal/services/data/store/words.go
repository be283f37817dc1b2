package store

import (
	"bytes"
	"hash/fnv"
	"iter"
	"slices"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// The index of words holds a Bloom filter for each ref. An entry for each word
// would answer faster, but would rewrite a page of the SD card for each word stored.
const (
	wordsIndex   = "q"
	bytesPerWord = 2
	bitsPerWord  = 6
)

type bloom []byte

func hashWord(word []byte) uint64 {
	hash := fnv.New64a()
	hash.Write(word)
	return hash.Sum64()
}

// place gives the nth bit of a word.
func (b bloom) place(word uint64, nth int) (at uint64, bit byte) {
	const spread = 0x9e3779b97f4a7c15
	mixed := (word ^ word>>(29+nth)) * (spread + 2*uint64(nth))
	position := (mixed >> 32) * uint64(8*len(b)) >> 32
	return position >> 3, 1 << (position & 7)
}

func (b bloom) mayHoldAll(words []uint64) bool {
	for _, word := range words {
		for nth := range bitsPerWord {
			if at, bit := b.place(word, nth); len(b) == 0 || b[at]&bit == 0 {
				return false
			}
		}
	}
	return true
}

func appendHashes(hashes []uint64, text []byte) []uint64 {
	for word := range schema.Words(text) {
		hashes = append(hashes, hashWord(word))
	}
	return hashes
}

// bloomOf covers the searched fields in all their languages.
func bloomOf(resource *schema.Resource, document doc.Value) bloom {
	var words []uint64
	for _, field := range resource.Fields {
		if !field.Is(schema.Searched) {
			continue
		}
		for value := range document.Member(field.Name).Each() {
			words = appendHashes(words, value.Text())
		}
		for _, translation := range document.Member(field.LocalisedBy).Members() {
			words = appendHashes(words, translation.Text())
		}
	}
	slices.Sort(words)
	words = slices.Compact(words)
	filter := make(bloom, bytesPerWord*len(words)+1)
	for _, word := range words {
		for nth := range bitsPerWord {
			at, bit := filter.place(word, nth)
			filter[at] |= bit
		}
	}
	return filter
}

// Mentioning visits the names of the documents that search finds in any language, and a few more.
func (t *Table) Mentioning(owner string, search query.Search) iter.Seq[[]byte] {
	phrases := make([][]uint64, len(search))
	for i, phrase := range search {
		phrases[i] = appendHashes(nil, phrase)
	}
	return func(yield func([]byte) bool) {
		prefix, cursor := []byte(owner+":"), t.index(wordsIndex).Cursor()
		for ref, filter := cursor.Seek(prefix); bytes.HasPrefix(ref, prefix); ref, filter = cursor.Next() {
			if slices.ContainsFunc(phrases, bloom(filter).mayHoldAll) && !yield(ref[len(prefix):]) {
				return
			}
		}
	}
}
