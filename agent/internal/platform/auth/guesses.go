package auth

import (
	"maps"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"webdm/agent/internal/platform/route"
)

// allowance is a burst of wrong guesses, of which one comes back at each interval.
type allowance struct {
	burst    int
	interval time.Duration
}

// The overall allowance stops a guesser who changes address. It refills faster
// than one address can drain it, so one guesser cannot lock the owner out.
var (
	perAddress = allowance{burst: 10, interval: 12 * time.Second}
	overall    = allowance{burst: 100, interval: time.Second}
)

// wait is how long a guesser whose allowance is whole again at wholeAt has to wait.
func (a allowance) wait(wholeAt, now time.Time) time.Duration {
	return wholeAt.Sub(now) - time.Duration(a.burst-1)*a.interval
}

func (a allowance) spend(wholeAt, now time.Time) time.Time {
	if wholeAt.Before(now) {
		wholeAt = now
	}
	return wholeAt.Add(a.interval)
}

// guessLimiter charges for each guess before it is checked, so that parallel
// guesses gain nothing, and refunds a right one.
type guessLimiter struct {
	now       func() time.Time
	mu        sync.Mutex
	addresses map[netip.Addr]time.Time
	everyone  time.Time
}

func newGuessLimiter(now func() time.Time) *guessLimiter {
	return &guessLimiter{now: now, addresses: map[netip.Addr]time.Time{}}
}

func (l *guessLimiter) take(from netip.Addr) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	maps.DeleteFunc(l.addresses, func(_ netip.Addr, wholeAt time.Time) bool { return wholeAt.Before(now) })
	var wait time.Duration
	if wholeAt, known := l.addresses[from]; known {
		wait = perAddress.wait(wholeAt, now)
	}
	if !l.everyone.IsZero() {
		wait = max(wait, overall.wait(l.everyone, now))
	}
	if wait > 0 {
		failure := route.Errorf(http.StatusTooManyRequests, route.KindRateLimited, "too many wrong guesses: try again in %d s", wait/time.Second+1)
		failure.RetryAfter = wait
		return failure
	}
	l.addresses[from], l.everyone = perAddress.spend(l.addresses[from], now), overall.spend(l.everyone, now)
	return nil
}

func (l *guessLimiter) refund(from netip.Addr) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.addresses[from], l.everyone = l.addresses[from].Add(-perAddress.interval), l.everyone.Add(-overall.interval)
}
