package service

import (
	"context"
	"time"
)

// Clock is the time that services act by, so that a test can run a year in a minute.
type Clock interface {
	// Now is the wall clock in the device's time zone. It may jump.
	Now() time.Time
	// Trusted is false while the wall clock is likely to be about to be set, as just after a boot.
	Trusted() bool
	// Elapsed never jumps, and begins anywhere.
	Elapsed() time.Duration
	// Wait returns after that long, or when wake has a value. It reports false if ctx has ended.
	Wait(ctx context.Context, length time.Duration, wake <-chan struct{}) bool
}
