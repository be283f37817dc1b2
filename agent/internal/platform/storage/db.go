// Package storage keeps the services' data safe from power cuts and full disks: versioned databases, and
// bodies stored by their hash. It also takes their snapshots, and touches only the paths that it is given.
package storage

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"webdm/agent/internal/platform/route"
	"webdm/snapops/atomicfile"
)

// Format describes a database at its current version.
type Format struct {
	// Buckets exist once the database is open.
	Buckets []string
	// Migrations[i] turns version i+1 into i+2, so a format with none is at version 1.
	Migrations []func(*bolt.Tx) error
}

func (f Format) version() int { return len(f.Migrations) + 1 }

// DB is a bbolt database whose damage shows as an error instead of a crash.
type DB struct {
	// bolt is replaced once a disk that was read-only can be written.
	bolt atomic.Pointer[bolt.DB]
	path string
	// writing is held by each Update, and by TakeSnapshot.
	writing sync.Mutex
}

var formatBucket, versionKey = []byte("format"), []byte("version")

// OpenDB opens or creates the database at path, migrates an older one and
// refuses a newer one. It writes nothing to one that is current, which so opens on a read-only disk too.
func OpenDB(path string, format Format) (*DB, error) {
	if err := atomicfile.PrepareDir(filepath.Dir(path), 0o700); err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); errors.Is(err, os.ErrNotExist) {
		if err := createDB(path); err != nil {
			return nil, fmt.Errorf("cannot create %s: %w", path, err)
		}
	}
	db := &DB{path: path}
	if err := db.open(); err != nil {
		return nil, fmt.Errorf("cannot open %s: %w", path, err)
	}
	openDBs.Store(db, nil)
	if err := db.upgrade(format); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// createDB makes the file under another name, because bbolt cannot open one
// whose first write was cut short.
func createDB(path string) error {
	file, err := atomicfile.Create(filepath.Dir(path), 0o600)
	if err != nil {
		return err
	}
	defer file.Discard()
	empty, err := bolt.Open(file.Name(), 0o600, nil)
	if err != nil {
		return err
	}
	if err := empty.Close(); err != nil {
		return err
	}
	return file.Commit(path)
}

func (db *DB) checkWritable() error {
	file, err := os.OpenFile(db.path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	return file.Close()
}

func (db *DB) open() error {
	var file *os.File
	err := db.guard(func() error {
		opened, err := bolt.Open(db.path, 0o600, &bolt.Options{
			Timeout: time.Second, ReadOnly: errors.Is(db.checkWritable(), syscall.EROFS),
			OpenFile: func(name string, flag int, perm os.FileMode) (_ *os.File, err error) {
				file, err = os.OpenFile(name, flag, perm)
				return file, err
			},
		})
		if err == nil {
			db.bolt.Store(opened)
		}
		return err
	})
	if _, damaged := errors.AsType[*route.Error](err); damaged && file != nil {
		// A panic inside bbolt leaves the file locked, which would defeat every retry.
		_ = syscall.Flock(int(file.Fd()), syscall.LOCK_UN)
		_ = file.Close()
	}
	return err
}

func (db *DB) upgrade(format Format) error {
	stored, complete := 0, true
	err := db.View(func(tx *bolt.Tx) (err error) {
		for _, name := range format.Buckets {
			complete = complete && tx.Bucket([]byte(name)) != nil
		}
		if bucket := tx.Bucket(formatBucket); bucket != nil {
			stored, err = strconv.Atoi(string(bucket.Get(versionKey)))
		}
		return err
	})
	switch {
	case err != nil:
		return fmt.Errorf("cannot read the format of %s: %w", db.path, err)
	case stored > format.version():
		return fmt.Errorf("%s has format %d, but this webdm knows only up to %d: install a newer webdm", db.path, stored, format.version())
	case stored == format.version() && complete:
		return nil
	}
	return db.Update(func(tx *bolt.Tx) error {
		for _, name := range append([]string{string(formatBucket)}, format.Buckets...) {
			if _, err := tx.CreateBucketIfNotExists([]byte(name)); err != nil {
				return err
			}
		}
		for from := stored; from > 0 && from < format.version(); from++ {
			if err := format.Migrations[from-1](tx); err != nil {
				return fmt.Errorf("cannot migrate %s from format %d: %w", db.path, from, err)
			}
		}
		return tx.Bucket(formatBucket).Put(versionKey, []byte(strconv.Itoa(format.version())))
	})
}

// View runs a read-only transaction.
func (db *DB) View(read func(*bolt.Tx) error) error {
	view := func() error { return db.bolt.Load().View(read) }
	err := db.guard(view)
	if errors.Is(err, bolterrors.ErrDatabaseNotOpen) {
		db.writing.Lock() // An Update may be reopening it.
		defer db.writing.Unlock()
		return db.guard(view)
	}
	return err
}

// Update runs a transaction that is on disk when it returns nil.
func (db *DB) Update(write func(*bolt.Tx) error) error {
	db.writing.Lock()
	defer db.writing.Unlock()
	if _, open := openDBs.Load(db); open && db.bolt.Load().IsReadOnly() {
		if err := db.checkWritable(); err != nil {
			return err
		}
		if err := errors.Join(db.bolt.Load().Close(), db.open()); err != nil {
			return err
		}
	}
	return withErrno(db.guard(func() error { return db.bolt.Load().Update(write) }))
}

// Close waits for open transactions.
func (db *DB) Close() error {
	openDBs.Delete(db)
	return db.bolt.Load().Close()
}

// guard reports the panics and memory faults with which bbolt meets a damaged page.
func (db *DB) guard(work func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			if !panickedInBolt() && !isFault(cause) {
				panic(cause)
			}
			err = route.Unavailable(
				"the database %s is damaged (%v): restore it from a backup, or move it away to start empty", db.path, cause)
		}
	}()
	return work()
}

func isFault(cause any) bool {
	_, ok := cause.(interface{ Addr() uintptr })
	return ok
}

// panickedInBolt tells damage from a bug of ours, by the frame that panicked.
func panickedInBolt() bool {
	var callers [16]uintptr
	const belowDeferred = 3
	frames := runtime.CallersFrames(callers[:runtime.Callers(belowDeferred, callers[:])])
	for {
		frame, more := frames.Next()
		if !more || !strings.HasPrefix(frame.Function, "runtime.") {
			return strings.HasPrefix(frame.Function, "go.etcd.io/bbolt")
		}
	}
}

// withErrno restores the cause that bbolt flattens to text when it grows its file.
func withErrno(err error) error {
	for _, errno := range []syscall.Errno{syscall.ENOSPC, syscall.EDQUOT, syscall.EROFS} {
		if err != nil && !errors.Is(err, errno) && strings.HasSuffix(err.Error(), errno.Error()) {
			return errors.Join(err, errno)
		}
	}
	return err
}
