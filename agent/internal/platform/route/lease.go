package route

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// clockCheck bounds how late an expiry is noticed after the clock has jumped, which timers do not follow.
	clockCheck = 25 * time.Second
	// lastWords lets a stream that was told to end say so, before its connection is cut.
	lastWords = 250 * time.Millisecond
	// revokerWait is how long the answer to a revocation waits for the requests that it ended.
	revokerWait = 10 * time.Second
)

var errTokenEnded = Errorf(http.StatusUnauthorized, KindUnauthorized,
	"the token expired or was revoked while the request was under way: pair or log in again")

// Lease is the life of one token, to which the dispatcher ties each request that carries it. A nil Lease never ends.
type Lease struct {
	expires time.Time
	now     func() time.Time
	revoked atomic.Bool

	mu    sync.Mutex
	calls map[*call]struct{}
	// alarm runs only while there are calls, so that an idle agent stays idle.
	alarm *time.Timer
}

// NewLease makes a lease that lasts until now reaches expires, or for ever if that is zero.
func NewLease(expires time.Time, now func() time.Time) *Lease {
	return &Lease{expires: expires, now: now}
}

// Valid reports whether the token is good at this moment.
func (l *Lease) Valid() bool {
	return l == nil || !l.revoked.Load() && (l.expires.IsZero() || l.now().Before(l.expires))
}

// Cap gives the earlier of moment and the token's expiry, by a clock that says now.
func (l *Lease) Cap(now, moment time.Time) time.Time {
	if l == nil || l.expires.IsZero() {
		return moment
	}
	if end := now.Add(l.expires.Sub(l.now())); end.Before(moment) {
		return end
	}
	return moment
}

// Revoke ends the lease and its requests, other than the one that ctx belongs to. That one is answered only once
// the others have returned, so nothing takes effect after its answer.
func (l *Lease) Revoke(ctx context.Context) {
	revoker := callOf(ctx)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.revoked.Store(true)
	for other := range l.calls {
		if other == revoker {
			revoker.signedOut = true
			continue
		}
		other.interrupt()
		if revoker != nil {
			revoker.awaited = append(revoker.awaited, other.returned)
		}
	}
}

// LeaseOf gives the lease of the request that ctx belongs to, or nil.
func LeaseOf(ctx context.Context) *Lease {
	if current := callOf(ctx); current != nil && current.caller != nil {
		return current.caller.Lease
	}
	return nil
}

// Confirm fails if the token of the request that ctx belongs to has ended. The dispatcher stops a request's body,
// context and answer, but cannot see into a transaction, so one that may have waited calls this before it commits.
func Confirm(ctx context.Context) error {
	if LeaseOf(ctx).Valid() || callOf(ctx).signedOut {
		return nil
	}
	return errTokenEnded
}

func (l *Lease) join(c *call) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.Valid() {
		return false
	}
	if l.calls == nil {
		l.calls = map[*call]struct{}{}
	}
	if l.calls[c] = struct{}{}; len(l.calls) == 1 {
		l.setAlarm()
	}
	return true
}

func (l *Lease) leave(c *call) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if delete(l.calls, c); len(l.calls) == 0 && l.alarm != nil {
		l.alarm.Stop()
	}
}

// setAlarm is called with l.mu held.
func (l *Lease) setAlarm() {
	if l.expires.IsZero() {
		return
	}
	if wait := min(l.expires.Sub(l.now()), clockCheck); l.alarm == nil {
		l.alarm = time.AfterFunc(wait, l.checkExpiry)
	} else {
		l.alarm.Reset(wait)
	}
}

// checkExpiry leaves the lease itself alone: the token is good again if a wrong clock is put right.
func (l *Lease) checkExpiry() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if !l.Valid() {
		for c := range l.calls {
			c.interrupt()
		}
	} else if len(l.calls) > 0 {
		l.setAlarm()
	}
}

// tie is what it takes to end a request from outside.
type tie struct {
	w           http.ResponseWriter
	body        *stallGuard
	cancel      context.CancelCauseFunc
	interrupted bool
	returned    chan struct{}
}

// interrupt is called with the lease's lock held, which keeps the handler from returning meanwhile.
func (t *tie) interrupt() {
	t.interrupted = true
	t.cancel(errTokenEnded)
	t.body.cut()
	_ = http.NewResponseController(t.w).SetWriteDeadline(time.Now().Add(lastWords))
}

// whileValid runs handle for as long as the caller's token is good.
func (c *call) whileValid(w http.ResponseWriter, r *http.Request, body *stallGuard, handle Handler) (err error) {
	if c.caller == nil || c.caller.Lease == nil {
		return handle(w, r.WithContext(context.WithValue(r.Context(), callKey{}, c)))
	}
	ctx, cancel := context.WithCancelCause(context.WithValue(r.Context(), callKey{}, c))
	defer cancel(nil)
	c.tie = tie{w: w, body: body, cancel: cancel, returned: make(chan struct{})}
	if !c.caller.Lease.join(c) {
		return errTokenEnded
	}
	defer func() {
		c.caller.Lease.leave(c)
		close(c.returned)
		if !c.interrupted {
			return
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Time{})
		// However the handler took the interruption, the caller hears its cause.
		if err != nil {
			err = errTokenEnded
		}
	}()
	return handle(w, r.WithContext(ctx))
}

// awaitRevoked waits for the requests that this one has ended.
func (c *call) awaitRevoked() {
	if len(c.awaited) == 0 {
		return
	}
	limit := time.NewTimer(revokerWait)
	defer limit.Stop()
	for _, returned := range c.awaited {
		select {
		case <-returned:
		case <-limit.C:
			return
		}
	}
}

// closeIfEnded gives up a connection whose reading may have been cut.
func closeIfEnded(w http.ResponseWriter, err error) {
	if errors.Is(err, errTokenEnded) {
		w.Header().Set("Connection", "close")
	}
}
