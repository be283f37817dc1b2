// Package schedule says when a backup is due, on a device whose clock can be wrong by years and jump either way.
// It touches nothing.
package schedule

import "time"

const (
	// startDelay leaves the first minutes after a start to the snaps, and to the clock's first correction.
	startDelay = 5 * time.Minute
	// retryDelay follows an attempt of any outcome, so that neither a failure nor a restless clock causes a run of backups.
	retryDelay = time.Hour
	leastGrace = time.Hour
)

// Moment is a point in time, by two clocks.
type Moment struct {
	// Wall is the date, which may be wrong. It is zero for something that has not happened.
	Wall time.Time
	// Uptime is how long the agent had run, which is always right. It is zero for a moment of an earlier run.
	Uptime time.Duration
}

// Age gives how long before now the moment was. It is at least what the agent has seen pass. It is not sure
// if the moment is from an earlier run and the date has gone back since.
func (m Moment) Age(now Moment) (age time.Duration, sure bool) {
	byDate, seen := now.Wall.Round(0).Sub(m.Wall), now.Uptime-m.Uptime
	if m.Uptime > 0 {
		return seen, true
	}
	return max(byDate, seen), byDate >= 0
}

// History is what the schedule goes by.
type History struct {
	// Every is the time between backups, or zero for none.
	Every time.Duration
	// Began is when the target was set.
	Began, LastGood, LastTry Moment
}

// Wait gives the time until the next backup, or zero if it is due. It reports false if none is planned.
func (h History) Wait(now Moment) (wait time.Duration, planned bool) {
	if h.Every == 0 {
		return 0, false
	}
	wait = min(startDelay, h.Every) - now.Uptime
	if h.LastTry.Uptime > 0 {
		wait = max(wait, min(retryDelay, h.Every)-(now.Uptime-h.LastTry.Uptime))
	}
	if age, sure := h.LastGood.Age(now); sure && !h.LastGood.Wall.IsZero() {
		wait = max(wait, h.Every-age)
	}
	return max(wait, 0), true
}

// Overdue reports whether a backup is late by half of Every, and by an hour at least.
func (h History) Overdue(now Moment) bool {
	since := h.LastGood
	if since.Wall.IsZero() {
		since = h.Began
	}
	age, _ := since.Age(now)
	return h.Every > 0 && age > h.Every+max(h.Every/2, leastGrace)
}
