package pack

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func tree(t *testing.T, mode os.FileMode, modified time.Time) string {
	dir := t.TempDir()
	description := filepath.Join(dir, "meta", "snap.yaml")
	must(t, os.Mkdir(filepath.Dir(description), mode|0o100))
	must(t, os.WriteFile(description, []byte("name: sample\nversion: 1\n"), mode))
	must(t, os.Chtimes(description, modified, modified))
	return dir
}

func TestOutputIgnoresTimesAndUmask(t *testing.T) {
	packed := func(dir string) []byte {
		out := filepath.Join(t.TempDir(), "a.snap")
		must(t, Dir(dir, out))
		content, err := os.ReadFile(out)
		must(t, err)
		return content
	}
	first := packed(tree(t, 0o600, time.Unix(1, 0)))
	if !bytes.Equal(first, packed(tree(t, 0o644, time.Now()))) {
		t.Error("equal trees gave different images")
	}
	if bytes.Equal(first, packed(tree(t, 0o700, time.Unix(1, 0)))) {
		t.Error("the executable bit was lost")
	}
}

func TestRefusalNamesTheCauseAndLeavesNoFile(t *testing.T) {
	withPipe := tree(t, 0o644, time.Now())
	must(t, syscall.Mkfifo(filepath.Join(withPipe, "pipe"), 0o600))
	for cause, src := range map[string]string{"meta/snap.yaml": t.TempDir(), "pipe is not a file": withPipe} {
		out := t.TempDir()
		err := Dir(src, filepath.Join(out, "a.snap"))
		if left, _ := os.ReadDir(out); err == nil || !strings.Contains(err.Error(), cause) || len(left) != 0 {
			t.Errorf("want %q and no file, got %v and %v", cause, err, left)
		}
	}
}
