package feed

import (
	"errors"
	"os"
	"slices"
	"strings"
	"sync"

	"webdm/agent/internal/services/feed/pack"
)

const maxIdleHandles = 64

type fileKey struct{ feed, path string }

// handle is a file's record and its open pack. One request has it at a time, since sendfile moves its offset.
type handle struct {
	pack.File
	content *os.File
	key     fileKey
	era     uint64
}

// handles keeps the latest ones open until something changes. Finding and opening a file is a quarter of the work of serving it.
type handles struct {
	mu sync.Mutex
	// idle has the one that was used last at its end.
	idle []*handle
	// era counts the changes, so that a handle from before one cannot keep a deleted file alive.
	era uint64
}

func (h *handles) clear() {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, idle := range h.idle {
		_ = idle.content.Close()
	}
	h.idle = nil
	h.era++
}

func (h *handles) take(key fileKey) (*handle, uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for at, idle := range slices.Backward(h.idle) {
		if idle.key == key {
			h.idle = slices.Delete(h.idle, at, at+1)
			return idle, h.era
		}
	}
	return nil, h.era
}

func (h *handles) release(used *handle) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if used.era != h.era {
		_ = used.content.Close()
		return
	}
	if len(h.idle) == maxIdleHandles {
		_ = h.idle[0].content.Close()
		h.idle = slices.Delete(h.idle, 0, 1)
	}
	h.idle = append(h.idle, used)
}

// openFile returns nil for a file that the feed lacks. The caller releases any other.
func (s *Service) openFile(feed, path string) (*handle, error) {
	key := fileKey{feed, path}
	idle, era := s.handles.take(key)
	if idle != nil {
		return idle, nil
	}
	file, found, err := s.findFile(feed, path)
	if err != nil || !found {
		return nil, err
	}
	content, err := s.packs.Open(file.Pack)
	if errors.Is(err, os.ErrNotExist) {
		return nil, nil // It was deleted this moment.
	}
	if err != nil {
		return nil, err
	}
	// The path is cut from the request's line, all of which it would keep in memory.
	return &handle{File: file, content: content, key: fileKey{feed, strings.Clone(path)}, era: era}, nil
}
