package catalog

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/snapfile/snaptest"
)

func digestOf(t *testing.T, content []byte) string {
	digest, err := snapfile.Digest(t.Context(), bytes.NewReader(content))
	must(t, err)
	return digest
}

func signedAs(revision int, snap []byte) []byte {
	return fmt.Appendf(nil, "snap-revision: %d\n%s", revision, revisionOf(snap))
}

// build gives files of one version that differ in their summary.
func build(t *testing.T, summary string, more ...string) []byte {
	return snap(t, "aa", "1", append(more, "summary: "+summary)...)
}

func (f fixture) expectOrder(summaries string) {
	f.t.Helper()
	var got []string
	for _, entry := range f.Entries() {
		got = append(got, entry.Info.Summary)
	}
	if strings.Join(got, " ") != summaries {
		f.t.Fatalf("the order is %q, want %q (%v)", got, summaries, f.Problems())
	}
}

func TestSignedFilesGoByRevision(t *testing.T) {
	old, current := snap(t, "aa", "9", "summary: r41"), snap(t, "aa", "2", "summary: r42")
	c := open(t, t.TempDir(), map[string][]byte{
		"a.snap": old, "a.assert": signedAs(41, old), "b.snap": current, "b.assert": signedAs(42, current),
		"c.snap": snap(t, "aa", "3", "summary: three"), "d.snap": build(t, "one"),
	})
	c.expectOrder("three r42 r41 one")
	if entry := c.Entries()[1]; entry.Revision != 42 || entry.SnapID != "ID" || entry.Digest != digestOf(t, current) {
		t.Errorf("got %+v", entry)
	}
	if entry := c.Entries()[3]; entry.Revision != 0 || entry.SnapID != "" || entry.Digest != digestOf(t, build(t, "one")) {
		t.Errorf("got %+v", entry)
	}
}

func TestRevisionsUnderOneFileNameAreAllKept(t *testing.T) {
	for _, admin := range []bool{false, true} {
		c := open(t, t.TempDir(), nil)
		for _, revision := range []int{41, 42, 42, 41} {
			content := build(t, fmt.Sprint("r", revision))
			entries, err := c.upload(admin, map[string][]byte{"a.snap": content, "a.assert": signedAs(revision, content)})
			if err != nil || len(entries) != 1 || entries[0].Revision != revision || entries[0].Trusted != admin || entries[0].Unsigned {
				t.Fatalf("revision %d gave %+v, %v", revision, entries, err)
			}
		}
		c.expectOrder("r42 r41")
		if _, err := c.upload(false, map[string][]byte{"a.snap": build(t, "loose")}); !errors.Is(err, ErrUnsigned) {
			t.Errorf("an unsigned file gave %v", err)
		}
		must(t, c.Delete(c.Entries()[0].File))
		c.expect("a.snap:signed")
	}
}

func TestAMendedBuildReplacesOnlyAnUnsignedFile(t *testing.T) {
	signed := build(t, "signed")
	c := open(t, t.TempDir(), map[string][]byte{"a.snap": signed, "a.assert": signedAs(1, signed), "b.snap": build(t, "broken")})
	for _, name := range []string{"a", "b"} {
		entries, err := c.upload(true, map[string][]byte{name + ".snap": build(t, name)})
		if err != nil || len(entries) != 1 || entries[0].Info.Summary != name || !entries[0].Unsigned {
			t.Fatalf("%s gave %+v, %v", name, entries, err)
		}
	}
	c.expectOrder("signed b a")
}

func TestOneNameInBothFoldersIsTwoFiles(t *testing.T) {
	dir, signed := t.TempDir(), build(t, "signed")
	c := open(t, dir, nil)
	_, err := c.upload(false, map[string][]byte{"a.snap": signed, "a.assert": signedAs(1, signed)})
	must(t, errors.Join(err, os.WriteFile(dir+"/a.snap", build(t, "own"), 0o644)))
	c.await("a~signed.snap:signed a.snap:unsigned")
	must(t, c.Delete("a~signed.snap"))
	c.expectOrder("own")
}

func TestTheFileThatCameLastIsTheNewest(t *testing.T) {
	dir := t.TempDir()
	put := func(name string, modified time.Time) {
		path := filepath.Join(dir, name+".snap")
		must(t, errors.Join(os.WriteFile(path, snap(t, "aa", "abc123"+name[:1], "summary: "+name), 0o644), os.Chtimes(path, modified, modified)))
	}
	put("b", time.Unix(2000, 0))
	put("f", time.Unix(1000, 0))
	c := open(t, dir, nil)
	c.expectOrder("b f")
	before := c.Entries()
	must(t, c.Close())

	// The last arrival lies ahead, as it does after the clock was set back.
	cache := loadDigests(dir)
	cache.Latest, cache.Files["gone"] = time.Now().Add(time.Hour).UnixNano(), knownDigest{}
	cache.save(dir, c.files)
	put("a", time.Unix(1, 0))
	must(t, os.Rename(dir+"/b.snap", dir+"/renamed.snap"))
	c = open(t, dir, nil)
	c.expectOrder("a b f")
	if after := c.Entries(); after[1].Arrived != before[0].Arrived || after[2].Arrived != before[1].Arrived || time.Until(after[0].Arrived) < 0 {
		t.Errorf("the arrivals went from %+v to %+v", before, after)
	}

	again, err := os.ReadFile(dir + "/f.snap")
	must(t, err)
	_, err = c.upload(true, map[string][]byte{"f.snap": again})
	must(t, errors.Join(err, c.Close()))
	open(t, dir, nil).expectOrder("f a b")
}

const declaresExtra = "components: {extra: {type: standard}}"

func component(t *testing.T, more string) []byte {
	return snaptest.Bytes(t, snaptest.Files{"meta/component.yaml": "component: aa+extra\ntype: standard\n" + more})
}

func signedFor(t *testing.T, snapRevision, revision int, content []byte) []byte {
	headers := fmt.Sprintf("snap-id: ID\nresource-name: extra\nresource-revision: %d\n", revision)
	return fmt.Appendf(nil, "type: snap-resource-revision\nresource-sha3-384: %s\n%s%s\ntype: snap-resource-pair\nsnap-revision: %d\n%[2]s%[3]s",
		digestOf(t, content), headers, signature, snapRevision)
}

func componentFiles(entries []Entry) (files string) {
	for _, entry := range entries {
		files += entry.File + ":"
		for _, component := range entry.Components {
			files += component.File
		}
		files += strings.Join(entry.MissingComponents, "") + " "
	}
	return strings.TrimSpace(files)
}

func TestASignedSnapGetsOnlyTheComponentsSignedForIt(t *testing.T) {
	one, two, part := build(t, "one", declaresExtra), build(t, "two", declaresExtra), component(t, "")
	dir := t.TempDir()
	c := open(t, dir, map[string][]byte{
		"1.snap": one, "1.assert": signedAs(1, one), "2.snap": two, "2.assert": signedAs(2, two),
		"part.assert": signedFor(t, 2, 7, part), "loose.comp": component(t, "version: 1"),
	})
	if got := componentFiles(c.Entries()); got != "2.snap:extra 1.snap:" || !strings.Contains(fmt.Sprint(c.Problems()), "no revision of aa") {
		t.Fatalf("got %q, %v", got, c.Problems())
	}
	if _, err := c.upload(false, map[string][]byte{"x.comp": component(t, "version: 2")}); !errors.Is(err, ErrUnsigned) {
		t.Errorf("an unsigned component gave %v", err)
	}
	entries, err := c.upload(false, map[string][]byte{"x.comp": part})
	if err != nil || componentFiles(entries) != "2.snap:x.comp" || !slices.Equal(entries[0].Assertions, []string{dir + "/2.assert", dir + "/part.assert"}) {
		t.Fatalf("got %+v, %v", entries, err)
	}
}

func TestAnUnsignedSnapGetsTheTrustedComponentThatFitsBest(t *testing.T) {
	c := open(t, t.TempDir(), map[string][]byte{"v1.comp": component(t, "version: 1")})
	if !strings.Contains(fmt.Sprint(c.Problems()), "the snap aa, which is not in the catalogue") {
		t.Fatalf("got %v", c.Problems())
	}
	for _, version := range []string{"1", "2", "3"} {
		files := map[string][]byte{version + ".snap": snap(t, "aa", version, declaresExtra)}
		if version != "1" {
			files["with"+version+".comp"] = component(t, "summary: for "+version)
		}
		entries, err := c.upload(true, files)
		if err != nil || len(entries) != 1 {
			t.Fatalf("got %+v, %v", entries, err)
		}
	}
	foreign := component(t, "version: 3")
	_, err := c.upload(false, map[string][]byte{"foreign.comp": foreign, "foreign.assert": signedFor(t, 3, 1, foreign)})
	must(t, err)
	if got := componentFiles(c.Entries()); got != "3.snap:with3.comp 2.snap:with2.comp 1.snap:v1.comp" {
		t.Errorf("got %q", got)
	}
	must(t, c.Delete("foreign.comp"))
	c.expect("3.snap:unsigned 2.snap:unsigned 1.snap:unsigned")
}
