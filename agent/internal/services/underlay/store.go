package underlay

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	bolt "go.etcd.io/bbolt"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/unixfs"
)

const membersBucket, aboutBucket, contentBucket, settingsBucket = "members", "about", "content", "settings"

// store keeps the tree in a database, and the bytes of files and assertions in blobs.
type store struct {
	options Options
	db      *storage.DB
	blobs   *storage.Blobs
	// writing covers a write from its blob's arrival to the removal of what it made garbage.
	writing sync.Mutex
	// removing keeps a blob on disk between the reading of its record and its opening.
	removing sync.RWMutex
}

func openStore(options Options) (*store, error) {
	blobs, err := storage.OpenBlobs(filepath.Join(options.Dir, "blobs"), options.Reserve)
	if err != nil {
		return nil, err
	}
	format := storage.Format{Buckets: []string{membersBucket, aboutBucket, contentBucket, settingsBucket}}
	db, err := storage.OpenDB(filepath.Join(options.Dir, dbName), format)
	if err != nil {
		return nil, err
	}
	s := &store{options: options, db: db, blobs: blobs}
	if err := s.prepare(); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return s, nil
}

// prepare makes the root, follows a change of the base URI, and removes the blobs that a kill orphaned.
func (s *store) prepare() error {
	const baseKey = "base_uri"
	current, held := false, map[string]bool{}
	err := s.view(func(t *tree) error {
		current = string(t.bucket(settingsBucket).Get([]byte(baseKey))) == t.base
		return storage.EachJSON(t.bucket(contentBucket), func(_ string, c content) error {
			held[c.Blob] = true
			return nil
		})
	})
	if err != nil {
		return err
	}
	if err := s.blobs.Sweep(func(hash string) bool { return held[hash] }); err != nil {
		s.options.Log.Warn("cannot remove unused content; the next start tries again", "error", err)
	}
	if current {
		return nil
	}
	return s.write(nil, func(t *tree) error {
		return errors.Join(t.rebase(), t.bucket(settingsBucket).Put([]byte(baseKey), []byte(t.base)))
	})
}

func (s *store) close() error {
	s.writing.Lock()
	defer s.writing.Unlock()
	return s.db.Close()
}

func (s *store) view(read func(*tree) error) error {
	return s.db.View(func(tx *bolt.Tx) error { return read(&tree{tx: tx, base: s.options.BaseURI}) })
}

// upload is content on disk that no record names yet. The caller defers Discard.
type upload struct {
	*storage.Staged
	root unixfs.Link
}

// stage computes the CID while the body streams to disk.
func (s *store) stage(body io.Reader) (*upload, error) {
	file := unixfs.NewFile()
	staged, err := s.blobs.Stage(io.TeeReader(body, file))
	return &upload{Staged: staged, root: file.Finish()}, err
}

var errUnchanged = errors.New("nothing changed")

// write runs change in one transaction. The upload, if there is one, is in place before that commits.
func (s *store) write(arrived *upload, change func(*tree) error) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	t := &tree{base: s.options.BaseURI, doubtful: map[unixfs.CID]string{}}
	err := s.db.Update(func(tx *bolt.Tx) error {
		t.tx = tx
		if err := t.setClock(s.options.Now()); err != nil {
			return err
		}
		if err := change(t); err != nil {
			return err
		}
		// Even over an equal blob, which mends one that the disk has damaged.
		if arrived != nil {
			t.doubtful[arrived.root.CID] = arrived.Hash
			if err := arrived.Commit(); err != nil {
				return err
			}
		}
		if !t.changed {
			return errUnchanged
		}
		return nil
	})
	if err := s.collect(t.doubtful); err != nil {
		s.options.Log.Warn("cannot remove unused content; the next start tries again", "error", err)
	}
	if errors.Is(err, errUnchanged) {
		return nil
	}
	if err == nil {
		s.options.Events.Changed("content", route.Content)
	}
	return err
}

// collect removes those of the blobs that have no record, whether or not the last transaction committed.
func (s *store) collect(blobs map[unixfs.CID]string) error {
	err := s.view(func(t *tree) error {
		maps.DeleteFunc(blobs, func(cid unixfs.CID, _ string) bool { return t.bucket(contentBucket).Get([]byte(cid)) != nil })
		return nil
	})
	if err != nil || len(blobs) == 0 {
		return err
	}
	// Readers that found the old records have their files open once they let go of the lock.
	s.removing.Lock()
	unused := slices.Collect(maps.Values(blobs))
	s.removing.Unlock()
	for _, hash := range unused {
		err = errors.Join(err, s.blobs.Remove(hash))
	}
	return err
}

// version is a resource as it was at one moment: an open file, or a package's description.
type version struct {
	*entry
	file        *os.File
	description *description
}

func (s *store) open(at path) (v version, err error) {
	s.removing.RLock()
	defer s.removing.RUnlock()
	err = s.view(func(t *tree) (err error) {
		found, err := t.locate(at)
		if v.entry = found.current; err != nil || v.entry == nil {
			return cmp.Or(err, notFound(at))
		}
		if v.kind == kindPackage {
			v.description, err = t.describe(found.path, v.entry)
			return err
		}
		held, _, err := t.content(v.cid)
		if err == nil {
			v.file, err = s.openBlob(at, held)
		}
		return err
	})
	return v, err
}

// openBlob catches the damage that shows without reading: a blob that is gone, or cut short.
func (s *store) openBlob(at path, held content) (*os.File, error) {
	file, err := s.blobs.Open(held.Blob)
	if err == nil {
		if info, err := file.Stat(); err == nil && info.Size() == held.Size {
			return file, nil
		}
		_ = file.Close()
	} else if !errors.Is(err, os.ErrNotExist) {
		return nil, err
	}
	return nil, route.Unavailable(
		`the disk has lost all or part of %q: upload it again, as with "webdm content put --force"`, at)
}

// writeContent gives the file's bytes, or the canonical N-Quads, from their start.
func (v version) writeContent(w io.Writer) error {
	if v.file == nil {
		return v.description.write(w)
	}
	_, err := io.Copy(w, io.NewSectionReader(v.file, 0, v.size))
	return err
}

func (v version) close() {
	if v.file != nil {
		_ = v.file.Close()
	}
}

// setClock keeps dates from going backwards on a device that lost its time. The root has the latest.
func (t *tree) setClock(now time.Time) error {
	root, err := t.get(aboveRoot, "")
	if t.now = now.Format(time.RFC3339); root != nil && root.modifiedTime().After(now) {
		t.now = root.modified
	}
	return err
}
