package feed

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/upstream"
	"webdm/internal/await"
)

const (
	maxSyncs = 2
	// A failed sync is tried again after firstRetry, doubling up to slowestRetry or the interval.
	firstRetry, slowestRetry = 5 * time.Second, 10 * time.Minute
	// thoroughEvery is how often every file of a copy with no checksum is checked, and not only its entry file.
	thoroughEvery = 6 * time.Hour
)

// mirror keeps one feed in step with its upstream. Its state is in memory, so that a sync that finds no change writes nothing.
type mirror struct {
	service  *Service
	feed     string
	source   upstream.Source
	shell    string
	interval time.Duration
	// etag is that of the upstream's answer whose set is served. It is empty while that answer alone does not settle the set.
	etag         string
	lastThorough time.Time
	// reached is set if the upstream answered in the last sync, whatever else failed.
	reached bool

	life context.Context
	end  context.CancelFunc
	// wanted has a value while someone waits for a sync; ended is closed after the last.
	wanted, ended chan struct{}

	mu    sync.Mutex
	state api.FeedSync
	// next is the sync that has not begun yet.
	next   *attempt
	misses missLog
	// owed is the paths that screens asked for while the upstream was out of reach.
	owed []string
}

// attempt has its outcome in err once done is closed.
type attempt struct {
	done chan struct{}
	err  error
	// asked is set when someone waits for it.
	asked bool
}

func (s *Service) startMirror(name string, stored settings) *mirror {
	m := &mirror{
		service: s, feed: name, source: stored.Upstream, shell: stored.ShellUpstream, interval: time.Duration(stored.Interval) * time.Second,
		wanted: make(chan struct{}, 1), ended: make(chan struct{}),
		state: api.FeedSync{State: api.FeedSyncing}, next: &attempt{done: make(chan struct{})},
	}
	m.life, m.end = context.WithCancel(s.life)
	s.running.Go(m.run)
	return m
}

func (m *mirror) stop() {
	m.end()
	<-m.ended
}

func (m *mirror) status() api.FeedSync {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.state
}

func (m *mirror) run() {
	defer close(m.ended)
	for {
		current := m.begin()
		err := m.sync(m.life, current.asked || m.lastThorough.IsZero() || time.Since(m.lastThorough) > thoroughEvery)
		if m.life.Err() != nil {
			return
		}
		current.err = err
		wait := m.finish(err)
		close(current.done)
		select {
		case <-time.After(wait):
		case <-m.wanted:
		case <-m.life.Done():
			return
		}
	}
}

func (m *mirror) begin() *attempt {
	m.mu.Lock()
	defer m.mu.Unlock()
	select {
	case <-m.wanted:
	default:
	}
	current := m.next
	m.next = &attempt{done: make(chan struct{})}
	m.state.State, m.state.NextAt = api.FeedSyncing, time.Time{}
	m.service.changed()
	return current
}

// finish notes the outcome, and returns the time until the next sync.
func (m *mirror) finish(err error) time.Duration {
	m.mu.Lock()
	defer m.mu.Unlock()
	log := m.service.options.Log
	if err == nil {
		if m.state.Failures > 0 {
			log.Info("the mirror syncs again", "feed", m.feed)
		}
		m.state, m.misses = api.FeedSync{State: api.FeedSynced, SyncedAt: now()}, missLog{}
	} else {
		if m.state.Failures == 0 { // A device that stays offline must not fill its log.
			log.Warn("cannot sync the mirror, which keeps its last good copies", "feed", m.feed, "error", err)
		}
		m.state.Failures++
		m.state.State, m.state.LastError, m.state.LastErrorAt = api.FeedFailing, oneLine(err.Error(), 1000), now()
	}
	wait := untilNextSync(m.interval, m.state.Failures)
	if m.reached { // One bad pilet must not slow the others' updates down.
		wait = min(wait, m.interval)
	}
	wait += rand.N(wait / 10) // Devices that lost power together do not stay in step.
	m.state.NextAt = now().Add(wait.Truncate(time.Second))
	m.service.changed()
	return wait
}

func untilNextSync(interval time.Duration, failures int) time.Duration {
	if failures == 0 {
		return interval
	}
	return min(firstRetry<<min(failures-1, 20), max(interval, slowestRetry))
}

// syncNow waits for a sync that begins after the call. The sync goes on if the caller leaves.
func (m *mirror) syncNow(ctx context.Context) error {
	m.mu.Lock()
	awaited := m.next
	awaited.asked = true
	await.Wake(m.wanted)
	m.mu.Unlock()
	select {
	case <-awaited.done:
	case <-m.ended:
		return route.Conflict("the feed's upstream was changed during the sync: sync again")
	case <-ctx.Done():
		return ctx.Err()
	}
	if _, partly := errors.AsType[*partialFailure](awaited.err); partly {
		return route.Errorf(http.StatusBadGateway, kindUpstream, "%s", oneLine(awaited.err.Error(), 1000))
	}
	if isUpstreams(awaited.err) {
		return route.Errorf(http.StatusBadGateway, kindUpstream, "cannot sync, so the feed serves what it had: %s", oneLine(awaited.err.Error(), 1000))
	}
	return awaited.err
}

func isUpstreams(err error) bool {
	_, theirs := errors.AsType[*upstream.Error](err)
	return theirs
}
