package backup

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// The input is the tar inside, since gzip's checksum would stop nearly every change.
func FuzzArchive(f *testing.F) {
	state := f.TempDir()
	var packed bytes.Buffer
	err := os.Mkdir(filepath.Join(state, "auth"), 0o700)
	if err != nil || os.WriteFile(filepath.Join(state, "auth", "a.db"), []byte("a"), 0o600) != nil || writeArchive(&packed, state, manifest{Format: format}) != nil {
		f.Fatal("cannot make the seed")
	}
	unpacker, _ := gzip.NewReader(&packed)
	seed, _ := io.ReadAll(unpacker)
	f.Add(seed)
	packer, _ := gzip.NewWriterLevel(nil, gzip.NoCompression)
	f.Fuzz(func(t *testing.T, tarred []byte) {
		var archive bytes.Buffer
		packer.Reset(&archive)
		_, _ = packer.Write(tarred)
		_ = packer.Close()
		parent := t.TempDir()
		err := layout{local: []string{"packages/builtin"}}.readArchive(&archive, filepath.Join(parent, "into"), "1.0.0")
		if beside, _ := os.ReadDir(parent); len(beside) > 1 || bytes.Equal(tarred, seed) && err != nil {
			t.Fatalf("it wrote %v (%v)", beside, err)
		}
	})
}

func TestOnlyABackupOfANewerReleaseIsRefused(t *testing.T) {
	for theirs, refused := range map[string]bool{"1.1.9": false, "1.2.0": false, "dev": false, "1.10.0": true} {
		var archive bytes.Buffer
		if err := writeArchive(&archive, t.TempDir(), manifest{Format: format, Version: theirs}); err != nil {
			t.Fatal(err)
		}
		err := layout{}.readArchive(&archive, filepath.Join(t.TempDir(), "into"), "1.2.0")
		if refused != (err != nil) || refused && !strings.Contains(err.Error(), "upgrade webdm") {
			t.Errorf("a backup of %s gave %v", theirs, err)
		}
	}
}
