package feed

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
)

const (
	// settleTime is how long the folder has to be still before it is read, so that a copy can finish.
	settleTime = 300 * time.Millisecond
	// retryTime applies only while the folder cannot be watched, or the disk refuses a sound package.
	retryTime       = 10 * time.Second
	maxWatchedFiles = 5000
)

// inbox is the state of the watched folder. Its files are only read: the database
// remembers those that were published, so that a deleted version does not come back.
type inbox struct {
	wake chan struct{}
	mu   sync.Mutex
	// rejected is by feed, and then by the file's name.
	rejected map[string]map[string]rejection
}

type rejection struct {
	// stamp is that of the file when it was tried, or empty if it is to be tried again.
	stamp, reason string
}

func (i *inbox) rescan() {
	await.Wake(i.wake)
}

func (i *inbox) rejectedFor(feed string) (files []api.RejectedFile) {
	i.mu.Lock()
	defer i.mu.Unlock()
	for _, name := range slices.Sorted(maps.Keys(i.rejected[feed])) {
		files = append(files, api.RejectedFile{File: name, Reason: i.rejected[feed][name].reason})
	}
	return files
}

func (s *Service) watchDir(feed string) string {
	if feed == api.DefaultFeed {
		return s.options.WatchDir
	}
	return filepath.Join(s.options.WatchDir, feed)
}

func (s *Service) watch() {
	kernel, err := fsnotify.NewWatcher()
	if err != nil {
		s.options.Log.Warn("cannot watch the folder of pilets, so it is read at intervals", "error", err)
		kernel = &fsnotify.Watcher{}
	} else {
		defer kernel.Close()
	}
	due := time.NewTimer(0)
	defer due.Stop()
	for {
		select {
		case <-due.C:
			if settled := s.readInbox(kernel); !settled {
				due.Reset(retryTime)
			}
			continue
		case event := <-kernel.Events:
			// A log that grows in the folder must not put the reading off for ever.
			if event.Op == fsnotify.Write && !isPackage(filepath.Base(event.Name)) {
				continue
			}
		case <-kernel.Errors: //nolint:errcheck // Reading the folder makes up for lost events.
		case <-s.inbox.wake:
		case <-s.life.Done():
			return
		}
		due.Reset(settleTime)
	}
}

// readInbox publishes what is new, and reports whether it can now wait for the kernel's word.
func (s *Service) readInbox(kernel *fsnotify.Watcher) (settled bool) {
	settled = kernel.Events != nil
	rejected := map[string]map[string]rejection{}
	for _, f := range s.allFeeds() {
		dir := s.watchDir(f.name)
		_ = os.MkdirAll(dir, 0o755) // On a read-only disk, a folder that is there still works.
		if settled {
			err := kernel.Add(dir)
			settled = err == nil || f.name != api.DefaultFeed && errors.Is(err, fs.ErrNotExist)
		}
		rejected[f.name] = s.readFolder(f.name, dir)
	}
	for _, files := range rejected {
		for _, file := range files {
			settled = settled && file.stamp != ""
		}
	}
	s.inbox.mu.Lock()
	defer s.inbox.mu.Unlock()
	if !reflect.DeepEqual(rejected, s.inbox.rejected) {
		s.inbox.rejected = rejected
		s.changed()
	}
	return settled
}

func isPackage(name string) bool {
	name = strings.ToLower(name)
	return !strings.HasPrefix(name, ".") && (strings.HasSuffix(name, ".tgz") || strings.HasSuffix(name, ".tar.gz"))
}

func (s *Service) readFolder(feed, dir string) map[string]rejection {
	entries, unreadable := os.ReadDir(dir)
	rejected, present := map[string]rejection{}, map[string]bool{}
	if unreadable != nil && feed == api.DefaultFeed {
		rejected["."] = rejection{reason: "cannot read the folder: " + unreadable.Error()}
	}
	for _, entry := range entries {
		name := entry.Name()
		if !isPackage(name) {
			continue
		}
		info, err := os.Stat(filepath.Join(dir, name))
		if err != nil || !info.Mode().IsRegular() || info.Size() == 0 || s.life.Err() != nil {
			continue
		}
		stamp := fmt.Sprintf("%d %d", info.Size(), info.ModTime().Unix())
		exact, before := fmt.Sprint(stamp, info.ModTime().Nanosecond()), s.inbox.rejected[feed][name]
		if present[name] = true; len(present) > maxWatchedFiles {
			rejected[name] = rejection{exact, fmt.Sprintf("the folder has more than the limit of %d packages: remove those that are published", maxWatchedFiles)}
			return rejected
		}
		if before.stamp == exact {
			rejected[name] = before
		} else if err := s.publishFile(feed, name, stamp); err != nil {
			if refusal, ok := errors.AsType[*route.Error](err); !ok || refusal.Status >= http.StatusInternalServerError {
				exact = ""
			}
			if rejected[name] = (rejection{exact, err.Error()}); before.reason == "" {
				s.options.Log.Warn("cannot publish a file of the watched folder", "feed", feed, "file", name, "error", err)
			}
		}
	}
	if unreadable == nil && s.life.Err() == nil {
		_ = s.update(feed, func(records *shelf) (err error) { // What stays is forgotten next time.
			for _, name := range slices.Collect(records.names(watchedBucket, "")) {
				if !present[name] {
					err = errors.Join(err, records.remove(watchedBucket, records.key(name)))
				}
			}
			return err
		})
	}
	return rejected
}

// publishFile publishes a file unless it has been, with the size and time that stamp gives.
func (s *Service) publishFile(feed, name, stamp string) error {
	var known string
	err := s.view(feed, func(records *shelf) (err error) {
		known, _, err = storage.GetJSON[string](records.bucket(watchedBucket), records.key(name))
		return err
	})
	if err != nil || known == stamp {
		return err
	}
	file, err := os.Open(filepath.Join(s.watchDir(feed), name))
	if err != nil {
		return err
	}
	defer file.Close()
	size, err := file.Seek(0, io.SeekEnd)
	if err != nil {
		return err
	}
	if size > s.options.MaxSize {
		return s.packageTooLarge()
	}
	remember := func(records *shelf) error { return records.put(watchedBucket, records.key(name), stamp) }
	published, err := s.publish(s.life, feed, audience{}, io.NewSectionReader(file, 0, size), remember)
	if errors.Is(err, errRepeat) {
		return s.update(feed, remember)
	}
	if err == nil {
		s.options.Audit("watched folder", describePublished(published))
	}
	return err
}
