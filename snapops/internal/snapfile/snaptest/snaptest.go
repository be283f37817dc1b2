// Package snaptest makes small snaps for tests.
package snaptest

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/snap/pack"
)

// Files maps paths to contents. A content that starts with "-> " makes a
// symbolic link, and one that starts with "#!" or is ELF makes an executable.
type Files map[string]string

// Tree writes files into a new folder.
func Tree(t testing.TB, files Files) string {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		if err := write(filepath.Join(dir, name), content); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func write(path, content string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	if target, ok := strings.CutPrefix(content, "-> "); ok {
		return os.Symlink(target, path)
	}
	mode := os.FileMode(0o644)
	if strings.HasPrefix(content, "#!") || strings.HasPrefix(content, "\x7fELF") {
		mode = 0o755
	}
	return os.WriteFile(path, []byte(content), mode)
}

// Pack gives the path of a new snap that holds files.
func Pack(t testing.TB, files Files) string {
	t.Helper()
	out := filepath.Join(t.TempDir(), "test.snap")
	if err := pack.Dir(Tree(t, files), out); err != nil {
		t.Fatal(err)
	}
	return out
}

// Bytes gives the content of a new snap that holds files.
func Bytes(t testing.TB, files Files) []byte {
	t.Helper()
	content, err := os.ReadFile(Pack(t, files))
	if err != nil {
		t.Fatal(err)
	}
	return content
}
