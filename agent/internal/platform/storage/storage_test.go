package storage

import (
	"bytes"
	"errors"
	"io"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/route"
)

func reopen(path string, format Format) error {
	db, err := OpenDB(path, format)
	if err != nil {
		return err
	}
	return db.Close()
}

func TestADatabaseMigratesOnceAndRefusesAnOlderProgram(t *testing.T) {
	path, first := filepath.Join(t.TempDir(), "x.db"), Format{Buckets: []string{"a"}}
	migrations := 0
	second := Format{Buckets: first.Buckets, Migrations: []func(*bolt.Tx) error{func(*bolt.Tx) error { migrations++; return nil }}}
	if err := errors.Join(reopen(path, first), reopen(path, second)); err != nil {
		t.Fatal(err)
	}
	before, _ := os.ReadFile(path)
	err := reopen(path, second)
	if after, _ := os.ReadFile(path); err != nil || migrations != 1 || !bytes.Equal(before, after) {
		t.Errorf("a current database was written to, or migrated %d times (%v)", migrations, err)
	}
	if err := reopen(path, first); err == nil || !strings.Contains(err.Error(), "x.db") {
		t.Errorf("a newer format gave %v", err)
	}
}

func TestADamagedDatabaseIsAnErrorAndIsKept(t *testing.T) {
	path, format := filepath.Join(t.TempDir(), "x.db"), Format{Buckets: []string{"a"}}
	if err := reopen(path, format); err != nil {
		t.Fatal(err)
	}
	whole, _ := os.ReadFile(path)
	pages := 2 * os.Getpagesize()
	for name, damaged := range map[string][]byte{
		"overwritten": bytes.Repeat([]byte{0xa5}, len(whole)),
		"bad pages":   append(whole[:pages:pages], bytes.Repeat([]byte{0xa5}, len(whole)-pages)...),
		"cut short":   whole[:pages],
	} {
		path := filepath.Join(t.TempDir(), "x.db")
		if err := os.WriteFile(path, damaged, 0o600); err != nil {
			t.Fatal(err)
		}
		err := reopen(path, format)
		if kept, _ := os.ReadFile(path); err == nil || !bytes.Equal(kept, damaged) {
			t.Errorf("%s: got %v, or the file was changed", name, err)
		}
	}
}

func TestBlobsRespectTheReserve(t *testing.T) {
	dir := t.TempDir()
	blobs, err := OpenBlobs(dir, Reserve{Dir: dir, Bytes: math.MaxInt64 / 2})
	if err != nil {
		t.Fatal(err)
	}
	_, err = blobs.Stage(io.LimitReader(strings.NewReader("content"), 100))
	failure, _ := errors.AsType[*route.Error](err)
	if left, _ := os.ReadDir(dir); failure == nil || failure.Status != http.StatusInsufficientStorage || len(left) > 0 {
		t.Errorf("got %v, and %d files are left", err, len(left))
	}
}
