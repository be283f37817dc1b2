package archive

import (
	"archive/tar"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// entriesOf lists what a visitor is handed.
func entriesOf(stream []byte, ownVersion string) (names, seen []string, err error) {
	reader, err := Open(bytes.NewReader(stream), ownVersion)
	if err != nil {
		return nil, nil, err
	}
	note := func(name, kind string, content io.Reader) (err error) {
		var text []byte
		if content != nil {
			text, err = io.ReadAll(content)
		}
		names, seen = append(names, name), append(seen, fmt.Sprintf("%s %s=%s", kind, name, text))
		return err
	}
	err = reader.Read(Visitor{
		State:    func(name string, content io.Reader) error { return note(name, "state", content) },
		Settings: func(text []byte) error { return note("file", "settings", bytes.NewReader(text)) },
		Export: func(serviceName string, header *tar.Header, content io.Reader) error {
			return note(header.Name, serviceName+header.Linkname, content)
		},
	})
	return names, seen, err
}

func sample(t testing.TB) []byte {
	state := t.TempDir()
	var stream bytes.Buffer
	w, err := NewFull(Plain{&stream}, "1.0.0", nil)
	err = errors.Join(err, os.Mkdir(filepath.Join(state, "auth"), 0o700), os.WriteFile(filepath.Join(state, "auth", "caf\xe9"), []byte("a"), 0o600),
		w.AddState(state), w.AddSettings([]byte("b")),
		w.AddExport("notes", &tar.Header{Name: "c", Typeflag: tar.TypeReg, Size: 1}, strings.NewReader("c")),
		w.AddExport("notes", &tar.Header{Name: "d", Typeflag: tar.TypeLink, Linkname: "c"}, nil), w.Close())
	if err != nil {
		t.Fatal(err)
	}
	return stream.Bytes()
}

func TestEachPartOfAFullBackupComesBackUnderItsOwnName(t *testing.T) {
	_, seen, err := entriesOf(sample(t), "1.0.0")
	if want := []string{"state auth=", "state auth/caf\xe9=a", "settings file=b", "notes c=c", "notesc d="}; err != nil || !slices.Equal(seen, want) {
		t.Errorf("got %q (%v), want %q", seen, err, want)
	}
}

func FuzzArchive(f *testing.F) {
	f.Add(sample(f))
	f.Fuzz(func(t *testing.T, stream []byte) {
		names, _, _ := entriesOf(stream, "1.0.0")
		for _, name := range names {
			if !filepath.IsLocal(name) {
				t.Fatalf("it let %q through", name)
			}
		}
	})
}

func TestOnlyABackupOfANewerReleaseIsRefused(t *testing.T) {
	for theirs, refused := range map[string]bool{"1.1.9": false, "1.2.0": false, "dev": false, "1.10.0": true} {
		var stream bytes.Buffer
		if w, err := NewPlain(Plain{&stream}, theirs); err != nil || w.Close() != nil {
			t.Fatal(err)
		}
		_, _, err := entriesOf(stream.Bytes(), "1.2.0")
		if refused != (err != nil) || refused && !strings.Contains(err.Error(), "upgrade webdm") {
			t.Errorf("a backup of %s gave %v", theirs, err)
		}
	}
}
