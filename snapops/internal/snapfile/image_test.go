package snapfile

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"webdm/snapops/internal/snapfile/snaptest"
)

const minimalYAML = "name: sample\nversion: 1\n"

var compressions = []string{"xz", "lzo", "zstd", "gzip"}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func sample(t testing.TB, compression string) []byte {
	content, err := os.ReadFile("testdata/" + compression + ".squashfs")
	must(t, err)
	return content
}

func fromBytes(content []byte) (*Image, error) {
	return newImage(bytes.NewReader(content), uint64(len(content)))
}

func unpackBytes(content []byte, dir string) error {
	image, err := fromBytes(content)
	if err != nil {
		return err
	}
	return image.Unpack(context.Background(), dir, nil)
}

// describe maps each path under dir to its mode and content.
func describe(t testing.TB, dir string) map[string]string {
	found := map[string]string{}
	must(t, filepath.Walk(dir, func(path string, stat fs.FileInfo, err error) error {
		if err != nil || path == dir {
			return err
		}
		content, _ := os.Readlink(path)
		if stat.Mode().IsRegular() {
			data, err := os.ReadFile(path)
			must(t, err)
			content = string(data)
		}
		found[path[len(dir)+1:]] = stat.Mode().String() + " " + content
		return nil
	}))
	return found
}

func TestReadsEveryCompression(t *testing.T) {
	text := "-rw-r--r-- " + strings.Repeat("squash\n", 2000)[:10000]
	want := map[string]string{
		"empty": "drwxr-xr-x ", "meta": "drwxr-xr-x ", "meta/gui": "drwxr-xr-x ",
		"meta/gui/icon.svg": "Lrwxrwxrwx ../../picture",
		"meta/snap.yaml":    "-rw-r--r-- name: sample\nversion: 1.10\n",
		"picture":           "-rw-r--r-- <svg/>",
		"hole":              "-rw-r--r-- " + strings.Repeat("\x00", 12288),
		"setuid":            "-rwxr-xr-x #!/bin/sh\n",
		"text":              text, "text-again": text,
	}
	for _, compression := range compressions {
		t.Run(compression, func(t *testing.T) {
			image, err := Open("testdata/" + compression + ".squashfs")
			must(t, err)
			defer func() { must(t, image.Close()) }()
			info, err := image.Info()
			must(t, err)
			icon, err := image.Icon()
			must(t, err)
			if info.Version != "1.10" || string(icon) != "<svg/>" {
				t.Errorf("version %q, icon %q", info.Version, icon)
			}

			dir := t.TempDir()
			var done, total int64
			must(t, image.Unpack(t.Context(), dir, func(d, all int64) { done, total = d, all }))
			if got := describe(t, dir); !maps.Equal(got, want) {
				t.Errorf("unpacked %.40q", got)
			}
			if done != total || total != 27+6+12288+10+10000 {
				t.Errorf("progress ended at %d of %d", done, total)
			}
			first, _ := os.Stat(dir + "/text")
			second, _ := os.Stat(dir + "/text-again")
			if !os.SameFile(first, second) || first.ModTime().Unix() != 1e9 {
				t.Errorf("hard link or time lost: %v", first.ModTime())
			}
			if info, icon, err := ReadDir(dir); err != nil || info.Version != "1.10" || string(icon) != "<svg/>" {
				t.Errorf("ReadDir gave %v, %q, %v", info, icon, err)
			}
		})
	}
}

func TestEveryPrefixIsTruncated(t *testing.T) {
	whole := sample(t, "xz")
	for length := range whole {
		if _, err := fromBytes(whole[:length]); !errors.Is(err, ErrTruncated) {
			t.Fatalf("%d of %d bytes: %v", length, len(whole), err)
		}
	}
	if _, err := fromBytes(append(whole, 0)); !errors.Is(err, ErrTruncated) {
		t.Errorf("half of the padding: %v", err)
	}
}

func TestOtherFilesAreNoSnaps(t *testing.T) {
	dir := snaptest.Tree(t, snaptest.Files{"short": "hi", "page": strings.Repeat("<html>", 100)})
	must(t, syscall.Mkfifo(dir+"/pipe", 0o600))
	for _, name := range []string{"short", "page", "pipe", "."} {
		if _, err := Open(filepath.Join(dir, name)); !errors.Is(err, ErrNotSnap) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

// The packer stores its index as it is, so a name can be overwritten in place.
func TestNoEntryWritesOutside(t *testing.T) {
	outside := t.TempDir()
	whole := snaptest.Bytes(t, snaptest.Files{
		"meta/snap.yaml": minimalYAML,
		"link-a":         "-> " + outside, "link-b/evil": "x",
		"name-a": "-> " + outside + "/evil", "name-b": "x",
		"++": "x", "--/evil": "x", "-------": "x",
	})
	for old, forged := range map[string]string{
		"link-b": "link-a", "name-b": "name-a", "\x01\x00--": "\x01\x00..", "-------": "../evil", "\x01\x00++": "\x01\x00+\x00",
	} {
		at := bytes.LastIndex(whole, []byte(old))
		forgery := bytes.Clone(whole)
		copy(forgery[at:], forged)
		if err := unpackBytes(forgery, outside+"/snap"); !errors.Is(err, ErrNotSnap) {
			t.Errorf("%q: %v", forged, err)
		}
		if left := describe(t, outside); len(left) != 0 {
			t.Fatalf("%q wrote %q", forged, left)
		}
	}
}

func TestLinksOutOfTheSnapAreNotRead(t *testing.T) {
	secret := snaptest.Tree(t, snaptest.Files{"secret": "secret"}) + "/secret"
	for _, target := range []string{secret, "../../../../../../.." + secret, "icon.png", ".."} {
		files := snaptest.Files{"meta/snap.yaml": minimalYAML, "meta/icon.png": "-> " + target}
		if _, icon, err := ReadDir(snaptest.Tree(t, files)); icon != nil || err != nil {
			t.Errorf("folder, %s: %q, %v", target, icon, err)
		}
		image, err := fromBytes(snaptest.Bytes(t, files))
		must(t, err)
		if icon, err := image.Icon(); icon != nil || err != nil {
			t.Errorf("image, %s: %q, %v", target, icon, err)
		}
	}
}

func TestBombsAreRefusedBeforeAnyWrite(t *testing.T) {
	plain := snaptest.Bytes(t, snaptest.Files{"meta/snap.yaml": minimalYAML})
	image, err := fromBytes(plain)
	must(t, err)
	huge, cycle := bytes.Clone(plain), bytes.Clone(plain)
	binary.LittleEndian.PutUint64(huge[image.super.InodeTable+2+24:], 1<<63)
	binary.LittleEndian.PutUint16(cycle[bytes.LastIndex(cycle, []byte("meta"))-8:], uint16(image.super.Root))
	deep := snaptest.Bytes(t, snaptest.Files{"meta/snap.yaml": minimalYAML, strings.Repeat("d/", maxDepth+1) + "f": ""})

	for want, content := range map[string][]byte{"more than 64 GiB": huge, "form a tree": cycle, "nested": deep} {
		dir := t.TempDir()
		err := unpackBytes(content, dir)
		if !errors.Is(err, ErrNotSnap) || !strings.Contains(err.Error(), want) || len(describe(t, dir)) != 0 {
			t.Errorf("want %q and no files, got %v", want, err)
		}
	}
}

func TestUnpackStopsWhenCancelled(t *testing.T) {
	image, err := fromBytes(sample(t, "gzip"))
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := image.Unpack(ctx, t.TempDir(), func(_, _ int64) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRandomTreesSurvivePackAndUnpack(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, count := range []int{0, 5, 700} {
		files := randomFiles(random, count)
		dir := t.TempDir()
		must(t, unpackBytes(snaptest.Bytes(t, files), dir))
		if !maps.Equal(describe(t, dir), describe(t, snaptest.Tree(t, files))) {
			t.Errorf("a tree of %d files changed", count)
		}
	}
}

func randomFiles(random *rand.Rand, count int) snaptest.Files {
	text := func(alphabet []rune, length int) string {
		out := make([]rune, length)
		for i := range out {
			out[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(out)
	}
	files := snaptest.Files{"meta/snap.yaml": minimalYAML}
	for i := range count {
		name := []string{"", "a/", "a/", "a/b/c/", "z/"}[random.IntN(5)] + "f" + text([]rune("abAB é.-"), 1+random.IntN(60))
		switch {
		case i < 5:
			files[name] = text([]rune("ab"), []int{0, 1 << 17, 1<<17 + 1, 1<<17 - 1, 300_000}[i])
		case i%10 == 0:
			files[name] = "-> " + text([]rune("ab/."), 1+random.IntN(200))
		default:
			files[name] = text([]rune("#!x"), random.IntN(300))
		}
	}
	return files
}

func seeds(t testing.TB) [][]byte {
	packed := snaptest.Bytes(t, snaptest.Files{"meta/snap.yaml": minimalYAML, "meta/icon.svg": "-> ../a/b", "a/b": "x"})
	all := [][]byte{packed[:binary.LittleEndian.Uint64(packed[40:])]}
	for _, compression := range compressions {
		all = append(all, sample(t, compression))
	}
	return all
}

// readAll reads all that can be read, and demands that each failure has a kind.
func readAll(t *testing.T, content []byte) {
	check := func(err error) {
		if err != nil && !errors.Is(err, ErrNotSnap) && !errors.Is(err, ErrTruncated) {
			t.Fatalf("error of no kind: %v", err)
		}
	}
	image, err := fromBytes(content)
	if check(err); err != nil {
		return
	}
	_, err = image.Info()
	check(err)
	_, err = image.Icon()
	check(err)
	check(image.walk(t.Context(), func(name string, node *inode) error {
		if !filepath.IsLocal(name) {
			t.Fatalf("path %q leaves the snap", name)
		}
		if !node.mode.IsRegular() {
			return nil
		}
		return image.eachBlock(node, func(data []byte, offset uint64) error {
			if offset+uint64(len(data)) > node.size {
				t.Fatalf("%s outgrew its size", name)
			}
			return nil
		})
	}))
}

func TestDamagedImagesFailCleanly(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, seed := range seeds(t) {
		for range 600 {
			damaged := bytes.Clone(seed)
			for range 1 + random.IntN(3) {
				damaged[random.IntN(len(damaged))] = []byte{0, 0xff, byte(random.Uint32())}[random.IntN(3)]
			}
			readAll(t, damaged)
		}
	}
}

func FuzzImage(f *testing.F) {
	for _, seed := range seeds(f) {
		f.Add(seed)
	}
	f.Fuzz(readAll)
}
