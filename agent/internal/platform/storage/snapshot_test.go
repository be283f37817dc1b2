package storage

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

// openCounter gives a database in a new state directory, and a function that commits to it.
func openCounter(t *testing.T) (stateDir string, commit func() error) {
	stateDir = t.TempDir()
	db, err := OpenDB(filepath.Join(stateDir, "own", "counter"), Format{Buckets: []string{"a"}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return stateDir, func() error {
		return db.Update(func(tx *bolt.Tx) error {
			_, err := tx.Bucket([]byte("a")).NextSequence()
			return err
		})
	}
}

func snapshotOf(stateDir string, take func(*Snapshot) error) (target string, err error) {
	target = filepath.Join(stateDir, "snapshot")
	_, err = TakeSnapshot(stateDir, target, []Store{{Files: Files{Paths: []string{"own"}}, Snapshot: take}})
	return target, err
}

func TestNoDatabaseCommitsDuringASnapshotOrChangesItAfterwards(t *testing.T) {
	stateDir, commit := openCounter(t)
	before, _ := os.ReadFile(filepath.Join(stateDir, "own", "counter"))
	committed := make(chan error, 1)
	target, err := snapshotOf(stateDir, func(into *Snapshot) error {
		go func() { committed <- commit() }()
		time.Sleep(300 * time.Millisecond)
		if len(committed) > 0 {
			t.Error("a database committed during the snapshot")
		}
		return into.Database("own/counter")
	})
	if err := errors.Join(err, <-committed); err != nil {
		t.Fatal(err)
	}
	if taken, err := os.ReadFile(filepath.Join(target, "own", "counter")); err != nil || string(taken) != string(before) {
		t.Errorf("the snapshot is not the database as it was (%v)", err)
	}
}

func TestASnapshotRefusesAServicesMistakes(t *testing.T) {
	for name, says := range map[string]string{"own": "is a database", "other": "not among its files", "own/../other": "not among its files"} {
		stateDir, _ := openCounter(t)
		if _, err := snapshotOf(stateDir, func(into *Snapshot) error { return into.Link(name) }); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("linking %s gave %v", name, err)
		}
	}
}
