package catalog

import (
	"bytes"
	"crypto/sha3"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/text/encoding/unicode"

	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/snapfile/snaptest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func snap(t *testing.T, name, version string, more ...string) []byte {
	return snaptest.Bytes(t, snaptest.Files{
		"meta/snap.yaml":    fmt.Sprintf("name: %s\nversion: %q\n%s", name, version, strings.Join(more, "\n")),
		"meta/gui/icon.svg": "<svg/>",
	})
}

const signature = "sign-key-sha3-384: KEY\n\nAcLBUgQAAQoABgUC\n"

func revisionOf(snap []byte) []byte {
	sum := sha3.Sum384(snap)
	return fmt.Appendf(nil, "type: snap-revision\nsnap-sha3-384: %s\nsnap-id: ID\nsnap-size: %d\n%s",
		base64.RawURLEncoding.EncodeToString(sum[:]), len(snap), signature)
}

type fixture struct {
	*Catalog
	t       *testing.T
	changed chan struct{}
}

func open(t *testing.T, dir string, files map[string][]byte) fixture {
	for name, content := range files {
		must(t, os.WriteFile(filepath.Join(dir, name), content, 0o644))
	}
	changed := make(chan struct{}, 1000)
	c, err := Open(dir, func() { changed <- struct{}{} })
	must(t, err)
	t.Cleanup(func() { must(t, c.Close()) })
	return fixture{c, t, changed}
}

// summary is like "a.snap:unsigned b.snap:signed c.snap:problem".
func (f fixture) summary() string {
	var words []string
	for _, entry := range f.Entries() {
		words = append(words, entry.File+map[bool]string{true: ":unsigned", false: ":signed"}[entry.Unsigned])
	}
	for _, problem := range f.Problems() {
		words = append(words, problem.File+":problem")
	}
	return strings.Join(words, " ")
}

func (f fixture) expect(want string) {
	f.t.Helper()
	if got := f.summary(); got != want {
		f.t.Fatalf("catalogue = %q, want %q (%v)", got, want, f.Problems())
	}
}

func (f fixture) await(want string) {
	f.t.Helper()
	for timeout := time.After(20 * time.Second); ; {
		select {
		case <-f.changed:
			if f.summary() == want {
				return
			}
		case <-timeout:
			f.t.Fatalf("no change to %q was announced; the catalogue is %q", want, f.summary())
		}
	}
}

func (f fixture) upload(allowUnsigned bool, files map[string][]byte) ([]Entry, error) {
	upload := f.Begin()
	defer upload.Discard()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := upload.Add(name, bytes.NewReader(files[name])); err != nil {
			return nil, err
		}
	}
	return upload.Commit(allowUnsigned)
}

func stamps(t *testing.T, dir string) map[string]stamp {
	all := map[string]stamp{}
	must(t, filepath.Walk(dir, func(path string, stat fs.FileInfo, err error) error {
		if err == nil && !stat.IsDir() {
			all[path] = stampOf(stat)
		}
		return err
	}))
	return all
}

func TestListsSnapsNewestFirstAndNamesEachProblem(t *testing.T) {
	good := snap(t, "aa", "1.9")
	c := open(t, t.TempDir(), map[string][]byte{
		"a9.snap": good, "A10.SNAP": snap(t, "aa", "1.10"), "rc.snap": snap(t, "aa", "1.10~rc1"), ".hidden": good,
		"arch.snap": snap(t, "bb", "1", "architectures: [vax]"), "cut.snap": good[:200], "text.snap": []byte("hello"),
	})
	c.expect("A10.SNAP:unsigned rc.snap:unsigned a9.snap:unsigned arch.snap:problem cut.snap:problem text.snap:problem")
	for i, want := range []error{snapfile.ErrArchitecture, snapfile.ErrTruncated, snapfile.ErrNotSnap} {
		if problem := c.Problems()[i]; !errors.Is(problem.Err, want) {
			t.Errorf("%s: %v, want %v", problem.File, problem.Err, want)
		}
	}
	entry := c.Entries()[2]
	if icon, err := entry.Icon(); string(icon) != "<svg/>" || len(entry.IconHash) != 64 || entry.Size != int64(len(good)) {
		t.Errorf("%+v has the icon %q, %v", entry, icon, err)
	}
}

func TestFollowsTheFolder(t *testing.T) {
	dir, content := t.TempDir(), snap(t, "aa", "1")
	c := open(t, dir, nil)
	copying, err := os.Create(dir + "/a.snap")
	must(t, err)
	_, err = copying.Write(content[:300])
	must(t, err)
	c.await("a.snap:problem")
	_, err = copying.Write(content[300:])
	must(t, errors.Join(err, copying.Close()))
	c.await("a.snap:unsigned")
	must(t, os.WriteFile(dir+"/other-name.assert", revisionOf(content), 0o644))
	c.await("a.snap:signed")
	must(t, os.RemoveAll(dir))
	c.await("")
	must(t, errors.Join(os.Mkdir(dir, 0o700), os.WriteFile(dir+"/b.snap", content, 0o644)))
	c.await("b.snap:unsigned")
}

func TestAssertionsThatAPhoneRenamedStillBelongToTheirSnap(t *testing.T) {
	content := snap(t, "aa", "1")
	c := open(t, t.TempDir(), map[string][]byte{"a.snap": content, "a.assert.txt": revisionOf(content)})
	if entries := c.Entries(); len(entries) != 1 || len(entries[0].Assertions) == 0 {
		t.Errorf("the entries are %v", entries)
	}
	c = open(t, t.TempDir(), map[string][]byte{"a.snap": content, "a.assert.txt": revisionOf(snap(t, "aa", "2"))})
	if len(c.Entries()) != 0 || !strings.Contains(fmt.Sprint(c.Problems()), "a.assert.txt does not sign") {
		t.Errorf("the entries are %v, and the problems %v", c.Entries(), c.Problems())
	}
}

func TestAssertionsThatDoNotMatchNeverMeanUnsigned(t *testing.T) {
	content := snap(t, "aa", "1")
	for _, assertions := range [][]byte{revisionOf(snap(t, "aa", "2")), revisionOf(content)[:40], {}} {
		c := open(t, t.TempDir(), map[string][]byte{"a.snap": content, "a.assert": assertions})
		if len(c.Entries()) != 0 || !strings.Contains(fmt.Sprint(c.Problems()), "a.assert does not sign") {
			t.Errorf("with %q: %s, %v", assertions, c.summary(), c.Problems())
		}
	}
}

func TestAChainInSeveralFilesIsOrderedAndDeletedWithItsLastSnap(t *testing.T) {
	one, two := snap(t, "aa", "1"), snap(t, "aa", "2")
	dir := t.TempDir()
	c := open(t, dir, map[string][]byte{
		"1.snap": one, "r1.assert": revisionOf(one), "2.snap": two, "r2.assert": revisionOf(two),
		"s.assert": []byte("type: snap-declaration\nsnap-id: ID\n" + signature),
		"z.assert": []byte("type: account-key\npublic-key-sha3-384: KEY\nbody-length: 4\nsign-key-sha3-384: ROOT\n\na\n\nb\n\nAcLB\n"),
	})
	if got, want := c.Entries()[0].Assertions, []string{dir + "/z.assert", dir + "/s.assert", dir + "/r2.assert"}; !slices.Equal(got, want) {
		t.Fatalf("assertions = %v, want %v", got, want)
	}
	must(t, c.Delete("2.snap"))
	if left, _ := filepath.Glob(dir + "/*.assert"); len(left) != 3 || len(c.Entries()[0].Assertions) != 3 {
		t.Errorf("left %v", left)
	}
	must(t, c.Delete("1.snap"))
	if left, _ := filepath.Glob(dir + "/*.assert"); len(left) != 0 {
		t.Errorf("left %v", left)
	}
	for _, name := range []string{"1.snap", "", "..", digestsFile, "../" + filepath.Base(dir)} {
		if err := c.Delete(name); !errors.Is(err, ErrNotFound) {
			t.Errorf("Delete(%q) = %v", name, err)
		}
	}
}

func TestAssertionsWorkHoweverTheyWereSaved(t *testing.T) {
	content := snap(t, "aa", "1")
	original := revisionOf(content)
	crlf := bytes.ReplaceAll(original, []byte("\n"), []byte("\r\n"))
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(crlf)
	must(t, err)
	for _, saved := range [][]byte{crlf, wide, append([]byte("\ufeff\n"), original...)} {
		entries, err := open(t, t.TempDir(), nil).upload(false, map[string][]byte{` C:\x\a.snap `: content, "a.assert.txt": saved})
		must(t, err)
		if got, _ := os.ReadFile(entries[0].Assertions[0]); !bytes.Equal(got, original) || entries[0].File != "a.snap" {
			t.Errorf("%q gave %q for %s", saved, got, entries[0].File)
		}
	}
}

func TestRefusedUploadsChangeNothing(t *testing.T) {
	owned, other := snap(t, "aa", "1"), snap(t, "bb", "1")
	dir := t.TempDir()
	c := open(t, dir, map[string][]byte{"a.snap": owned})
	_, err := c.upload(false, map[string][]byte{"a.snap": other, "x.assert": revisionOf(other)})
	if !errors.Is(err, ErrConflict) {
		t.Fatalf("replacing = %v", err)
	}
	before := stamps(t, dir)
	for _, refused := range []struct {
		want  error
		files map[string][]byte
	}{
		{ErrUnsigned, map[string][]byte{"b.snap": other}},
		{ErrUnsigned, map[string][]byte{"b.snap": other, "x.assert": revisionOf(owned)}},
		{ErrInvalid, map[string][]byte{"b.snap": other, "b.assert": revisionOf(owned)}},
		{ErrConflict, map[string][]byte{"A.snap": other, "x.assert": revisionOf(other)}},
		{ErrInvalid, nil},
		{ErrInvalid, map[string][]byte{digestsFile: other}},
		{ErrInvalid, map[string][]byte{"a/..": other}},
		{ErrInvalid, map[string][]byte{"a\nb.snap": other}},
		{ErrInvalid, map[string][]byte{"b.assert": []byte("hello")}},
		{ErrTooLarge, map[string][]byte{"b.assert": make([]byte, maxAssertionBytes+1)}},
		{snapfile.ErrTruncated, map[string][]byte{"b.assert": revisionOf(other), "b.snap": other[:200]}},
		{snapfile.ErrNotSnap, map[string][]byte{"b.snap": []byte("<html>")}},
	} {
		if _, err := c.upload(false, refused.files); !errors.Is(err, refused.want) {
			t.Errorf("%q: %v, want %v", slices.Collect(maps.Keys(refused.files)), err, refused.want)
		}
	}
	if err := c.Begin().Add("b.snap", io.MultiReader(bytes.NewReader(other), iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("a broken stream gave %v", err)
	}
	if after := stamps(t, dir); !maps.Equal(before, after) {
		t.Errorf("the folder went from %v to %v", before, after)
	}
}

func TestOnlyAnAdminMakesAnUploadTrusted(t *testing.T) {
	content, dir := snap(t, "aa", "1"), t.TempDir()
	c := open(t, dir, nil)
	for range 2 {
		entries, err := c.upload(false, map[string][]byte{"a.snap": content, "a.assert": revisionOf(content)})
		if err != nil || len(entries) != 1 || entries[0].Trusted || entries[0].Unsigned {
			t.Fatalf("upload = %+v, %v", entries, err)
		}
	}
	must(t, c.Delete("a.assert"))
	c.expect("a.snap:problem")
	must(t, os.Remove(filepath.Join(dir, digestsFile)))
	open(t, dir, nil).expect("a.snap:problem")
	_, err := c.upload(true, map[string][]byte{"a.snap": content})
	must(t, err)
	c.expect("a.snap:unsigned")
}

func TestNoRunOfUntrustedStepsMakesAFileTrusted(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	owned, foreign := snap(t, "owned", "1"), snap(t, "foreign", "1")
	contents := [][]byte{owned, foreign, revisionOf(owned), revisionOf(foreign)}
	names := []string{"a.snap", "b.snap", "a.assert", "b.assert"}
	listed := 0
	for range 10 {
		c := open(t, t.TempDir(), map[string][]byte{"a.snap": owned})
		for range 25 {
			if random.IntN(3) == 0 {
				_ = c.Delete(names[random.IntN(4)])
			} else {
				_, _ = c.upload(false, map[string][]byte{
					names[random.IntN(2)]: contents[random.IntN(2)], names[random.IntN(4)]: contents[1+random.IntN(3)],
				})
			}
			for _, entry := range c.Entries() {
				if entry.Info.Name != "foreign" {
					continue
				}
				if listed++; entry.Trusted || entry.Unsigned || filepath.Dir(entry.Path) == c.dir {
					t.Fatalf("%+v is trusted", entry)
				}
			}
		}
	}
	if listed == 0 {
		t.Fatal("no upload was ever taken")
	}
}

func TestASecondStartNeitherHashesNorWrites(t *testing.T) {
	content, dir := snap(t, "aa", "1"), t.TempDir()
	must(t, open(t, dir, map[string][]byte{"a.snap": content, "a.assert": append(revisionOf(content), '\n')}).Close())
	// Hashing would put a wrong digest in the cache right.
	cache, err := os.ReadFile(filepath.Join(dir, digestsFile))
	must(t, err)
	must(t, os.WriteFile(filepath.Join(dir, digestsFile), bytes.Replace(cache, []byte(`384":"`), []byte(`384":"x`), 1), 0o600))
	before := stamps(t, dir)
	c := open(t, dir, nil)
	c.expect("a.snap:problem")
	if after := stamps(t, dir); !maps.Equal(before, after) {
		t.Errorf("the folder went from %v to %v", before, after)
	}
	must(t, os.Chtimes(dir+"/a.snap", time.Time{}, time.Unix(1, 0)))
	c.await("a.snap:signed")
}

func TestDamagedAssertionsParseOrFailCleanly(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pieces := []string{"type: account\n", "body-length: 9\n", "body-length: -1\n", "body-length: 99999999999999999999\n", "\n", "x", signature}
	for range 5000 {
		text := ""
		for range 1 + random.IntN(8) {
			text += pieces[random.IntN(len(pieces))]
		}
		parsed, err := parseAssertions(text)
		if err == nil && (len(parsed) == 0 || len(parsed) > strings.Count(text, "sign-key")) || err != nil && !errors.Is(err, ErrInvalid) {
			t.Fatalf("%q gave %v, %v", text, parsed, err)
		}
	}
}
