package hypercore

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/services/pinning/dattest"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/spans"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, dir string, author *dattest.Feed) *Feed {
	t.Helper()
	f, err := Open(dir, author.Key(), func() {})
	must(t, err)
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func fill(t *testing.T, f *Feed, author *dattest.Feed) {
	t.Helper()
	for block, value := range author.Blocks {
		must(t, f.Put(uint64(block), value, author.Proof(uint64(block))))
	}
	must(t, f.Commit())
}

// expectServable reads every held block as a peer would be sent it.
func expectServable(t *testing.T, f *Feed, author *dattest.Feed) {
	t.Helper()
	verifier := &merkle.Verifier{Key: author.Key()}
	for _, span := range f.Held() {
		for index := span.Start; index < span.End; index++ {
			block, err := f.Block(index)
			must(t, err)
			value, readErr := block.Read(make([]byte, block.Leaf.Size))
			proof, proofErr := block.Proof()
			_, err = verifier.Verify(index, value, proof)
			must(t, errors.Join(readErr, proofErr, err))
		}
	}
}

func TestAPartialCopyOfAGrowingFeedCanProveAllItHolds(t *testing.T) {
	random, author, dir := rand.New(rand.NewPCG(5, 5)), dattest.NewFeed(1), t.TempDir()
	f := open(t, dir, author)
	var model spans.Set
	for step := range 120 {
		for range 1 + random.IntN(9) {
			author.Append(bytes.Repeat([]byte{byte(step + 1)}, random.IntN(6000)))
		}
		block := random.Uint64N(author.Length())
		must(t, f.Put(block, author.Blocks[block], author.Proof(block)))
		model.Add(spans.One(block))
		if step%15 == 14 {
			start := random.Uint64N(author.Length())
			model.Remove(spans.Span{Start: start, End: start + 30})
			must(t, errors.Join(f.Retain(model), f.Close()))
			f = open(t, dir, author)
			expectServable(t, f, author)
		}
		if !slices.Equal(f.Held(), model) {
			t.Fatalf("holds %v, want %v", f.Held(), model)
		}
	}
}

func TestDamageAnywhereIsFoundAndHealed(t *testing.T) {
	author := dattest.NewFeed(1)
	for i := range 11 {
		author.Append(bytes.Repeat([]byte{byte(i + 1)}, 100))
	}
	for _, damage := range []struct {
		file   string
		offset int64
	}{{dataName, 450}, {treeName, nodeOffset(6) + 9}, {treeName, nodeOffset(11) + 2}, {stateName, 0}} {
		dir := t.TempDir()
		fill(t, open(t, dir, author), author)
		text, err := os.ReadFile(filepath.Join(dir, damage.file))
		must(t, err)
		text[damage.offset] ^= 0x40
		must(t, os.WriteFile(filepath.Join(dir, damage.file), text, 0o600))

		f := open(t, dir, author)
		for block := range author.Length() {
			_, _ = f.Check(block)
		}
		if f.Held().Count() == author.Length() {
			t.Errorf("damage to %v was not found", damage)
		}
		fill(t, f, author)
		expectServable(t, f, author)
	}
}

func TestOnlyCommittedBlocksCountAfterACrash(t *testing.T) {
	author, dir := dattest.NewFeed(1), t.TempDir()
	author.Append([]byte("a"))
	crashed := open(t, dir, author)
	fill(t, crashed, author)
	author.Append([]byte("b"))
	must(t, crashed.Put(1, []byte("b"), author.Proof(1)))
	if held := open(t, dir, author).Held(); !slices.Equal(held, spans.Set{spans.One(0)}) {
		t.Errorf("holds %v", held)
	}
}

func TestASecondHistoryIsRefused(t *testing.T) {
	author, forked := dattest.NewFeed(1), dattest.NewFeed(1)
	author.Append([]byte("a"))
	forked.Append([]byte("x"), []byte("y"))
	f := open(t, t.TempDir(), author)
	fill(t, f, author)
	if err := f.Put(1, []byte("y"), forked.Proof(1)); !errors.Is(err, ErrForked) {
		t.Errorf("got %v", err)
	}
	expectServable(t, f, author)
}

func TestANewerFormatIsRefusedByName(t *testing.T) {
	dir := t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, stateName), []byte(`{"format": 2, "held": "anything"}`), 0o600))
	if _, err := Open(dir, merkle.Key{}, nil); err == nil || !strings.Contains(err.Error(), "has format 2") {
		t.Errorf("got %v", err)
	}
}
