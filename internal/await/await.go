// Package await holds the small ways in which goroutines wait for each other: for a turn, for news
// and for time to pass. It touches nothing but channels and the clock.
package await

import (
	"context"
	"errors"
	"time"
)

// ErrBusy means that no slot came free in time.
var ErrBusy = errors.New("every slot is taken")

// Slots lets as many goroutines work at once as it was made with room for.
type Slots chan struct{}

// Take waits for a slot. After nil, the caller has to Release it.
func (s Slots) Take(ctx context.Context) error { return s.take(ctx, nil) }

// TakeWithin is Take, but gives up with ErrBusy after that long.
func (s Slots) TakeWithin(ctx context.Context, limit time.Duration) error {
	return s.take(ctx, time.After(limit))
}

func (s Slots) take(ctx context.Context, late <-chan time.Time) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-late:
		return ErrBusy
	case <-ctx.Done():
		return ctx.Err()
	}
}

// Release gives a slot back.
func (s Slots) Release() { <-s }

// Wake tells the reader of a channel with room for one to look again. It never blocks, and news that
// comes before the reader has looked is merged.
func Wake(reader chan<- struct{}) {
	select {
	case reader <- struct{}{}:
	default:
	}
}

// Sleep waits that long, and reports false if ctx has ended.
func Sleep(ctx context.Context, length time.Duration) bool {
	select {
	case <-time.After(length):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
