package snapops

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
)

// StoreState says whether the Snap Store answers.
type StoreState string

// The states of the store. The builtin engine has none.
const (
	StoreOK          StoreState = "ok"
	StoreUnreachable StoreState = "unreachable"
	StoreNone        StoreState = "none"
)

const (
	// readPatience is how long a read waits for the store, and changePatience a request for a change.
	readPatience   = 1500 * time.Millisecond
	changePatience = 4 * time.Second
	// A call goes on in the background for longer, so that a slow store's answer still arrives.
	storeCallLimit = time.Minute
	failureMemory  = 15 * time.Second
	answerMemory   = 10 * time.Minute
	updatesMemory  = 6 * time.Hour

	maxStoreAnswers = 32
	maxStoreCalls   = 8
)

var errStoreSilent = errors.New("it does not answer")

// storeCache stands between the Manager and a store that may be silent. A nil one has no store.
type storeCache struct {
	life    context.Context
	store   engine.Store
	spawn   func(func())
	changed func()

	mu      sync.Mutex
	answers map[string]*storeAnswer
	calls   int
	state   StoreState
}

type storeAnswer struct {
	listings []engine.Listing
	// err is the last call's, which ended at at.
	err error
	at  time.Time
	// pending is the call under way, which began at asked. It is closed at its end.
	pending chan struct{}
	asked   time.Time
}

type storeCall func(context.Context) ([]engine.Listing, error)

const updatesKey, featuredKey = "updates", "featured"

func newStoreCache(life context.Context, store engine.Store, spawn func(func()), changed func()) *storeCache {
	return &storeCache{life: life, store: store, spawn: spawn, changed: changed, answers: map[string]*storeAnswer{}, state: StoreOK}
}

// ask gives an answer no older than maxAge if that takes no longer than patience.
// Otherwise it gives an error, beside what it knew before.
func (c *storeCache) ask(ctx context.Context, key string, maxAge, patience time.Duration, call storeCall) ([]engine.Listing, error) {
	c.mu.Lock()
	answer := c.entry(key)
	if answer.err != nil {
		maxAge = min(maxAge, failureMemory)
	}
	start := answer.pending == nil && (answer.at.IsZero() || time.Since(answer.at) >= maxAge)
	if start && c.calls >= maxStoreCalls {
		c.mu.Unlock()
		return nil, errStoreSilent
	}
	if start {
		answer.pending, answer.asked = make(chan struct{}), time.Now()
		c.calls++
	}
	pending, wait := answer.pending, time.Until(answer.asked.Add(patience))
	c.mu.Unlock()

	if start {
		c.spawn(func() { c.call(answer, call) })
	}
	if pending != nil && patience > 0 {
		select {
		case <-pending:
		case <-ctx.Done():
		case <-time.After(wait):
			c.setState(StoreUnreachable)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if answer.pending != nil {
		return answer.listings, errStoreSilent
	}
	return answer.listings, answer.err
}

// entry makes room by dropping the oldest search or lookup. The caller holds c.mu.
func (c *storeCache) entry(key string) *storeAnswer {
	if c.answers[key] != nil {
		return c.answers[key]
	}
	if len(c.answers) >= maxStoreAnswers {
		oldest := ""
		for other, answer := range c.answers {
			if other != updatesKey && other != featuredKey && (oldest == "" || answer.asked.Before(c.answers[oldest].asked)) {
				oldest = other
			}
		}
		delete(c.answers, oldest)
	}
	c.answers[key] = new(storeAnswer)
	return c.answers[key]
}

func (c *storeCache) call(answer *storeAnswer, call storeCall) {
	ctx, cancel := context.WithTimeout(c.life, storeCallLimit)
	defer cancel()
	listings, err := call(ctx)
	c.mu.Lock()
	if answer.err, answer.at = err, time.Now(); err == nil {
		answer.listings = listings
	}
	// With nothing to refresh, snapd answers that question without the store.
	saysNothing := err == nil && len(listings) == 0 && answer == c.answers[updatesKey]
	done := answer.pending
	answer.pending = nil
	c.calls--
	c.mu.Unlock()
	defer close(done)
	if err != nil {
		c.setState(StoreUnreachable)
	} else if saysNothing || !c.setState(StoreOK) {
		c.changed()
	}
}

func (c *storeCache) setState(state StoreState) (changed bool) {
	c.mu.Lock()
	changed, c.state = c.state != state, state
	c.mu.Unlock()
	if changed {
		c.changed()
	}
	return changed
}

func (c *storeCache) currentState() StoreState {
	if c == nil {
		return StoreNone
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

// browse gives the featured snaps, or those that match words.
func (c *storeCache) browse(ctx context.Context, words string) ([]engine.Listing, error) {
	if words == "" {
		return c.ask(ctx, featuredKey, answerMemory, readPatience, c.store.Featured)
	}
	return c.ask(ctx, "search "+words, answerMemory, readPatience, func(ctx context.Context) ([]engine.Listing, error) {
		return c.store.Search(ctx, words)
	})
}

// lookup gives nil and no error only when the store itself says that it has no such snap.
func (c *storeCache) lookup(ctx context.Context, name string, patience time.Duration) (*engine.Listing, error) {
	if c == nil {
		return nil, nil
	}
	found, err := c.ask(ctx, "name "+name, time.Minute, patience, func(ctx context.Context) ([]engine.Listing, error) {
		return c.store.Lookup(ctx, name)
	})
	if len(found) > 0 {
		return &found[0], nil
	}
	if err != nil {
		return nil, refuse(KindStoreUnreachable, "cannot look for %q in the Snap Store (%v): try again, or upload the .snap file", name, err)
	}
	return nil, nil
}

// listed finds a snap in any earlier answer, without asking.
func (c *storeCache) listed(name string) *engine.Listing {
	if c == nil {
		return nil
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, answer := range c.answers {
		if i := slices.IndexFunc(answer.listings, func(listing engine.Listing) bool { return listing.Name == name }); i >= 0 {
			return &answer.listings[i]
		}
	}
	return nil
}

// checkUpdates asks in the background, if it is time to.
func (c *storeCache) checkUpdates() {
	if c != nil {
		_, _ = c.ask(c.life, updatesKey, updatesMemory, 0, c.store.Updates) // The answer is kept for updates.
	}
}

// checkUpdatesNow is for someone who waits for the result.
func (c *storeCache) checkUpdatesNow(ctx context.Context) (err error) {
	if c != nil {
		_, err = c.ask(ctx, updatesKey, 0, changePatience, c.store.Updates)
	}
	return err
}

func (c *storeCache) updates() map[string]engine.Listing {
	byName := map[string]engine.Listing{}
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		for _, listing := range c.entry(updatesKey).listings {
			byName[listing.Name] = listing
		}
	}
	return byName
}

// forgetUpdate drops what was known of a snap that has since changed, and has the next check ask again.
func (c *storeCache) forgetUpdate(name string) {
	if c == nil {
		return
	}
	c.mu.Lock()
	answer := c.entry(updatesKey)
	answer.listings = slices.DeleteFunc(slices.Clone(answer.listings), func(listing engine.Listing) bool { return listing.Name == name })
	answer.at = time.Time{}
	c.mu.Unlock()
	c.changed()
}
