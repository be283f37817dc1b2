package drive

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"golang.org/x/text/encoding/unicode"

	"webdm/agent/internal/services/pinning/dattest"
	"webdm/agent/internal/services/pinning/hypercore"
	"webdm/agent/internal/services/pinning/merkle"
	"webdm/agent/internal/services/pinning/protobuf"
	"webdm/agent/internal/services/pinning/spans"
)

func driveOver(t *testing.T, author *dattest.Feed) *Drive {
	content, err := hypercore.Open(t.TempDir(), author.Key(), func() {})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = content.Close() })
	for block, value := range author.Blocks {
		if err := content.Put(uint64(block), value, author.Proof(uint64(block))); err != nil {
			t.Fatal(err)
		}
	}
	return New(content)
}

func TestFilesAreReadAcrossBlocksOfAnySize(t *testing.T) {
	random, author := rand.New(rand.NewPCG(6, 6)), dattest.NewFeed(1)
	for i := range 30 {
		author.Append(bytes.Repeat([]byte{byte(i)}, random.IntN(9)))
	}
	d := driveOver(t, author)
	for range 40 {
		start := random.Uint64N(20)
		blocks := spans.Span{Start: start, End: start + random.Uint64N(10)}
		reader, err := d.Open(File{Blocks: blocks, Size: 1})
		if err == nil {
			err = iotest.TestReader(reader, slices.Concat(author.Blocks[blocks.Start:blocks.End]...))
		}
		if err != nil {
			t.Fatalf("blocks %v: %v", blocks, err)
		}
	}
}

func TestFoldersAreInferredFromNames(t *testing.T) {
	d := driveOver(t, dattest.NewFeed(1))
	for _, entry := range []Entry{
		{Name: "/a/x"}, {Name: "/a.txt"}, {Name: "/a0"}, {Name: "/a/b/y"}, {Name: "/bare", File: File{Folder: true}},
		{Name: "/gone/z"}, {Name: "/gone/z", Deleted: true}, {Name: "/never", Deleted: true},
	} {
		if err := d.Apply(entry); err != nil {
			t.Fatal(err)
		}
	}
	for folder, want := range map[string]string{"/": "a/ bare/ a.txt a0 ", "/a": "b/ x ", "/bare": ""} {
		got := ""
		for _, child := range d.List(folder) {
			got += child.Name + map[bool]string{true: "/ ", false: " "}[child.Folder]
		}
		if got != want || !d.IsFolder(folder) {
			t.Errorf("%s lists %q, want %q", folder, got, want)
		}
	}
	if d.IsFolder("/gone") || d.IsFolder("/a0") {
		t.Error("an emptied folder or a file counts as a folder")
	}
}

func TestTheListOfFilesIsBounded(t *testing.T) {
	d, long := driveOver(t, dattest.NewFeed(1)), strings.Repeat("x", 4000)
	var err error
	for i := 0; err == nil && i < maxIndexBytes/len(long); i++ {
		err = d.Apply(Entry{Name: fmt.Sprint("/", i, long)})
	}
	if !errors.Is(err, ErrTooManyFiles) {
		t.Errorf("got %v", err)
	}
}

func TestAnyEntryIsRefusedOrWithinBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	names := []string{"", "a", "/../../etc/passwd", "//a/./b/", strings.Repeat("a", maxNameLength+1)}
	accepted := 0
	for range 3000 {
		var stat []byte
		for range random.IntN(5) {
			stat = protobuf.AppendUint(stat, random.Uint64N(11), random.Uint64()>>random.IntN(64))
		}
		block := protobuf.AppendBytes(protobuf.AppendBytes(nil, 1, []byte(names[random.IntN(len(names))])), 2, stat)
		entry, err := DecodeEntry(1, block[:len(block)-random.IntN(2)])
		if err != nil {
			continue
		}
		accepted++
		if !slices.Contains([]string{"/a", "/etc/passwd", "/a/b"}, entry.Name) || entry.Deleted != (stat == nil) ||
			entry.Blocks.Start > entry.Blocks.End || entry.Blocks.End > merkle.MaxBlocks || entry.Size > merkle.MaxBytes {
			t.Fatalf("%x gave %+v", block, entry)
		}
	}
	if accepted == 0 {
		t.Error("no entry was accepted")
	}
}

func TestManifestsAsPeopleSaveThem(t *testing.T) {
	const text = "{\r\n\"title\": \" Café \", \"description\": 7}\r\n"
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	for _, saved := range []string{text, "\ufeff" + text, wide} {
		if got := parseManifest([]byte(saved)); got != (Manifest{Title: "Café"}) {
			t.Errorf("%q gave %+v", saved, got)
		}
	}
	for _, saved := range []string{"", "[]", "{", "{}" + strings.Repeat(" ", maxManifestBytes)} {
		if parseManifest([]byte(saved)).Problem == nil {
			t.Errorf("%.20q has no problem", saved)
		}
	}
}

func FuzzEntry(f *testing.F) {
	f.Add(protobuf.AppendBytes(protobuf.AppendBytes(nil, 1, []byte("/a/../b")), 2, protobuf.AppendUint(protobuf.AppendUint(nil, 4, 9), 5, 1)))
	f.Add([]byte(`{"title": "A", "web_root": "/www", "fallback_page": "404.html"}`))
	f.Fuzz(func(t *testing.T, block []byte) {
		parseManifest(block)
		entry, err := DecodeEntry(1, block)
		if err == nil && (!strings.HasPrefix(entry.Name, "/") || strings.Contains(entry.Name+"/", "/../") ||
			entry.Blocks.Start > entry.Blocks.End || entry.Blocks.End > merkle.MaxBlocks || entry.Size > merkle.MaxBytes) {
			t.Fatalf("%x gave %+v", block, entry)
		}
	})
}
