package view

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
)

const (
	// ListPatience is how long a list waits for the store, which is then slow.
	ListPatience = 1500 * time.Millisecond
	// Patience is how long whatever cannot do without it waits, and it is then unreachable.
	Patience = 4850 * time.Millisecond
	// JobPatience is for a look for updates, for which snapd may ask the store several times.
	JobPatience = 15 * time.Second
	// A call goes on in the background for longer, so that a slow store's answer still arrives.
	storeCallLimit = time.Minute
	failureMemory  = 15 * time.Second
	answerMemory   = 10 * time.Minute
	updatesMemory  = 6 * time.Hour

	maxStoreAnswers = 32
	maxStoreCalls   = 8
)

var errStoreSilent = errors.New("it does not answer")

// Store stands between webdm and a Snap Store that may be silent. A nil one has no store.
type Store struct {
	life    context.Context
	store   engine.Store
	spawn   func(func())
	changed func()

	mu      sync.Mutex
	answers map[string]*storeAnswer
	calls   int
	state   model.StoreState
	// updatesKnown is set once the store has listed the updates.
	updatesKnown bool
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

func newStore(life context.Context, store engine.Store, spawn func(func()), changed func()) *Store {
	return &Store{life: life, store: store, spawn: spawn, changed: changed, answers: map[string]*storeAnswer{}, state: model.StoreOK}
}

// ask gives an answer no older than maxAge if that takes no longer than patience.
// Otherwise it gives an error, beside what it knew before.
func (c *Store) ask(ctx context.Context, key string, maxAge, patience time.Duration, call storeCall) ([]engine.Listing, error) {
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
			c.noteDelay(answer)
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if answer.pending != nil {
		return answer.listings, errStoreSilent
	}
	return answer.listings, answer.err
}

// noteDelay calls the store slow at first, and unreachable once nobody would wait for it.
func (c *Store) noteDelay(answer *storeAnswer) {
	c.mu.Lock()
	waited, pending, state := time.Since(answer.asked), answer.pending != nil, c.state
	c.mu.Unlock()
	switch {
	case pending && waited >= Patience:
		c.setState(model.StoreUnreachable)
	case pending && state == model.StoreOK:
		c.setState(model.StoreSlow)
	}
}

// entry makes room by dropping the oldest search or lookup. The caller holds c.mu.
func (c *Store) entry(key string) *storeAnswer {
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

func (c *Store) call(answer *storeAnswer, call storeCall) {
	ctx, cancel := context.WithTimeout(c.life, storeCallLimit)
	defer cancel()
	overdue := time.AfterFunc(Patience, func() {
		if c.State() == model.StoreSlow {
			c.noteDelay(answer)
		}
	})
	defer overdue.Stop()
	listings, err := call(ctx)
	c.mu.Lock()
	if answer.err, answer.at = err, time.Now(); err == nil {
		answer.listings = listings
		c.updatesKnown = c.updatesKnown || answer == c.answers[updatesKey]
	}
	// With nothing to refresh, snapd answers that question without the store.
	saysNothing := err == nil && len(listings) == 0 && answer == c.answers[updatesKey]
	done := answer.pending
	answer.pending = nil
	c.calls--
	c.mu.Unlock()
	defer close(done)
	if err != nil {
		c.setState(model.StoreUnreachable)
	} else if saysNothing || !c.setState(model.StoreOK) {
		c.changed()
	}
}

func (c *Store) setState(state model.StoreState) (changed bool) {
	c.mu.Lock()
	changed, c.state = c.state != state, state
	c.mu.Unlock()
	if changed {
		c.changed()
	}
	return changed
}

// State says how the last call went.
func (c *Store) State() model.StoreState {
	if c == nil {
		return model.StoreNone
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.state
}

// Explain gives the state that an error of Browse stands for.
func (c *Store) Explain(err error) model.StoreState {
	if errors.Is(err, errStoreSilent) && c.State() != model.StoreUnreachable {
		return model.StoreSlow
	}
	return model.StoreUnreachable
}

// Browse gives the featured snaps, or those that match words.
func (c *Store) Browse(ctx context.Context, words string, patience time.Duration) ([]engine.Listing, error) {
	if words == "" {
		return c.ask(ctx, featuredKey, answerMemory, patience, c.store.Featured)
	}
	return c.ask(ctx, "search "+words, answerMemory, patience, func(ctx context.Context) ([]engine.Listing, error) {
		return c.store.Search(ctx, words)
	})
}

// Lookup gives nil and no error only when the store itself says that it has no such snap.
func (c *Store) Lookup(ctx context.Context, name string) (*engine.Listing, error) {
	if c == nil {
		return nil, nil
	}
	instance := name
	name, _ = snapfile.SplitInstance(name)
	found, err := c.ask(ctx, "name "+name, time.Minute, Patience, func(ctx context.Context) ([]engine.Listing, error) {
		return c.store.Lookup(ctx, name)
	})
	if len(found) > 0 {
		listing := found[0]
		listing.Name = instance
		return &listing, nil
	}
	if err != nil {
		return nil, model.Refuse(model.KindStoreUnreachable, "cannot look for %q in the Snap Store (%v): try again, or upload the .snap file", name, err)
	}
	return nil, nil
}

// listed finds a snap in any earlier answer, without asking.
func (c *Store) listed(name string) *engine.Listing {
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
func (c *Store) checkUpdates() {
	if c != nil {
		_, _ = c.ask(c.life, updatesKey, updatesMemory, 0, c.store.Updates) // The answer is kept for updates.
	}
}

// CheckUpdatesNow is for someone who waits for the result.
func (c *Store) CheckUpdatesNow(ctx context.Context, patience time.Duration) (err error) {
	if c != nil {
		_, err = c.ask(ctx, updatesKey, 0, patience, c.store.Updates)
	}
	return err
}

func (c *Store) updates() (byName map[string]engine.Listing, known bool) {
	byName = map[string]engine.Listing{}
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		for _, listing := range c.entry(updatesKey).listings {
			byName[listing.Name] = listing
		}
	}
	return byName, c == nil || c.updatesKnown
}

// forgetUpdate drops what was known of a snap that has since changed, and has the next check ask again.
func (c *Store) forgetUpdate(name string) {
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
