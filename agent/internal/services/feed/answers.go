package feed

import (
	"sync"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/upstream"
)

const (
	// maxAnswer bounds a feed's metadata, and all the answers that are kept in memory.
	maxAnswer  = upstream.MaxDocument
	maxAnswers = 32
)

type answerKey struct {
	feed      *feed
	tag, base string
	view      view
	// screen is set only for a feed that has rules.
	screen screen
}

// answer is a feed in one view, as one screen gets it.
type answer struct {
	*route.Tagged
	// items is set in Piral's own view, and its texts are parts of Body.
	items []servedItem
	// personal is set when a rule gives some screens another answer.
	personal bool
}

type servedItem struct {
	name, version string
	text          []byte
}

// answerCache keeps each feed's JSON until something changes.
type answerCache struct {
	// rendering lets one answer be made at a time, so a crowd of kiosks makes it once.
	rendering sync.Mutex

	mu      sync.RWMutex
	answers map[answerKey]*answer
	size    int
	// era counts the changes, so that an answer begun before one is not kept after it.
	era uint64
	// stale is closed at the next change.
	stale chan struct{}
}

func (c *answerCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.answers, c.size = nil, 0
	c.era++
	if c.stale != nil {
		close(c.stale)
		c.stale = nil
	}
}

// nextChange is closed once the answers may be other than they are now.
func (c *answerCache) nextChange() <-chan struct{} {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stale == nil {
		c.stale = make(chan struct{})
	}
	return c.stale
}

func (c *answerCache) look(key answerKey) (*answer, uint64) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.answers[key], c.era
}

func (c *answerCache) get(key answerKey, render func(answerKey) (*answer, error)) (*answer, error) {
	if kept, _ := c.look(key); kept != nil {
		return kept, nil
	}
	c.rendering.Lock()
	defer c.rendering.Unlock()
	made, era := c.look(key)
	if made != nil {
		return made, nil
	}
	made, err := render(key)
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && era == c.era {
		if c.size += len(made.Body); c.answers == nil || len(c.answers) >= maxAnswers || c.size > maxAnswer {
			c.answers, c.size = map[answerKey]*answer{}, len(made.Body)
		}
		c.answers[key] = made
	}
	return made, err
}
