package atomicfile

import (
	"os"
	"path/filepath"
	"testing"
)

func TestInterruptedWriteKeepsOldContentAndIsSweptAway(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "a", "b")
	path := filepath.Join(dir, "file")
	must(t, PrepareDir(dir, 0o700))
	must(t, Write(path, []byte("old"), 0o600))

	interrupted, err := Create(dir, 0o600)
	must(t, err)
	_, err = interrupted.WriteString("new")
	must(t, err)
	must(t, interrupted.Close())
	must(t, PrepareDir(dir, 0o700))

	if got, _ := os.ReadFile(path); string(got) != "old" {
		t.Errorf("content = %q, want old", got)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("folder holds %v, want the one file", entries)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
