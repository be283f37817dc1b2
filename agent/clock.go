package agent

import (
	"context"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// systemClock is the machine's own service.Clock.
type systemClock struct{ born time.Time }

// Now reads the time zone each time, since the owner can change it and Go reads it only once.
func (systemClock) Now() time.Time {
	if _, fixed := os.LookupEnv("TZ"); !fixed {
		if rules, err := os.ReadFile("/etc/localtime"); err == nil {
			if zone, err := time.LoadLocationFromTZData("Local", rules); err == nil {
				return time.Now().In(zone)
			}
		}
	}
	return time.Now()
}

// Trusted gives the network a few minutes after a boot to set the clock of a device that has no battery for it.
func (systemClock) Trusted() bool {
	const grace = 3 * time.Minute
	var uptime unix.Timespec
	if unix.ClockGettime(unix.CLOCK_BOOTTIME, &uptime) != nil || time.Duration(uptime.Nano()) >= grace {
		return true
	}
	// Confinement refuses adjtimex, and systemd leaves this file once it has set the clock.
	_, err := os.Stat("/run/systemd/timesync/synchronized")
	return err == nil
}

func (c systemClock) Elapsed() time.Duration { return time.Since(c.born) }

func (systemClock) Wait(ctx context.Context, length time.Duration, wake <-chan struct{}) bool {
	select {
	case <-time.After(length):
	case <-wake:
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
