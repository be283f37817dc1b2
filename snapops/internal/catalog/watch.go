package catalog

import (
	"errors"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	// gatherTime turns the many writes of one copy into few scans.
	gatherTime = 200 * time.Millisecond
	// pollInterval applies only while the kernel cannot watch the folder.
	pollInterval = 2 * time.Second
)

type watcher struct {
	dir string
	// kernel is nil when inotify is missing or used up.
	kernel *fsnotify.Watcher
	blind  bool
}

func newWatcher(dir string) *watcher {
	kernel, _ := fsnotify.NewWatcher()
	return &watcher{dir: dir, kernel: kernel}
}

// attach is repeated before each scan, since either folder may have been replaced.
func (w *watcher) attach() {
	if w.blind = w.kernel == nil || w.kernel.Add(w.dir) != nil; !w.blind {
		err := w.kernel.Add(filepath.Join(w.dir, signedDir))
		w.blind = err != nil && !errors.Is(err, fs.ErrNotExist)
	}
}

func (c *Catalog) follow(w *watcher) {
	defer close(c.stopped)
	var events <-chan fsnotify.Event
	var overflows <-chan error
	if w.kernel != nil {
		defer w.kernel.Close()
		events, overflows = w.kernel.Events, w.kernel.Errors
	}
	var due <-chan time.Time
	for {
		if due == nil && w.blind {
			due = time.After(pollInterval)
		}
		select {
		case <-c.ctx.Done():
			return
		case <-due:
			due = nil
			w.attach()
			_ = c.change(nil)
			continue
		case event := <-events:
			if event.Name != c.dir && strings.HasPrefix(filepath.Base(event.Name), ".") {
				continue
			}
		case <-overflows: //nolint:errcheck // Whatever was lost, a scan finds it.
		}
		if due == nil {
			due = time.After(gatherTime)
		}
	}
}
