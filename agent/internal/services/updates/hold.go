package updates

import (
	"context"
	"slices"
	"time"
)

const (
	// holdFor is how long snapd stays held after webdm has gone. The hold is renewed when half of it is left.
	holdFor = 14 * 24 * time.Hour
	// mostMissed is how many renewals, a week apart, may pass with no window. A device that is always off in its window gets its updates from snapd.
	mostMissed = 5
	// readHoldEvery is how soon a hold that somebody else has changed is noticed.
	readHoldEvery = time.Hour
	engineWait    = 30 * time.Second
)

// refreshHolder is the part of the Manager that holds snapd.
type refreshHolder interface {
	RefreshHold(context.Context) (until time.Time, refreshes bool, err error)
	SetRefreshHold(ctx context.Context, until time.Time) error
}

// holding is what the goroutine knows of the last look at the hold.
type holding struct {
	looked, wanted bool
	// at and wall are its time by both clocks, which part when the wall clock jumps.
	at   time.Duration
	wall time.Time
}

// keepHold reports whether snapd's hold is as the policy wants it.
func (s *Service) keepHold(ctx context.Context, snapd refreshHolder, last *holding, p policy, isOpen bool) bool {
	s.mu.Lock()
	ours, missed := s.memory.Holds, s.memory.Missed
	s.mu.Unlock()
	if isOpen && missed > 0 && s.remember(func(m *memory) { m.Missed = 0 }) == nil {
		last.looked = false
	}
	wanted := !p.IsZero()
	if !wanted && len(ours) == 0 {
		return true
	}
	now, elapsed := s.env.Clock.Now().Round(0), s.env.Clock.Elapsed()
	jumped := (now.Sub(last.wall) - (elapsed - last.at)).Abs() > time.Hour
	if last.looked && last.wanted == wanted && !jumped && elapsed-last.at < readHoldEvery {
		return true
	}
	ctx, cancel := context.WithTimeout(ctx, engineWait)
	defer cancel()
	until, err := s.adjustHold(ctx, snapd, wanted, now)
	*last = holding{looked: err == nil, wanted: wanted, at: elapsed, wall: now}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.heldUntil, s.holdErr = until, err
	return err == nil
}

func (s *Service) adjustHold(ctx context.Context, snapd refreshHolder, wanted bool, now time.Time) (time.Time, error) {
	until, refreshes, err := snapd.RefreshHold(ctx)
	if err != nil || !refreshes && wanted {
		return until, err
	}
	s.mu.Lock()
	isOurs, missed := slices.ContainsFunc(s.memory.Holds, until.Equal), s.memory.Missed
	s.mu.Unlock()
	left := until.Sub(now)
	switch {
	case !wanted:
		if isOurs {
			until, err = time.Time{}, snapd.SetRefreshHold(ctx, time.Time{})
		}
		if err == nil {
			err = s.remember(func(m *memory) { m.Holds, m.Missed = nil, 0 })
		}
		return until, err
	// A longer hold is the owner's own, unless the clock was set back after webdm made it.
	case left > holdFor/2 && (!isOurs || left <= holdFor+time.Hour), missed >= mostMissed && left <= holdFor:
		return until, nil
	}
	next := now.Add(holdFor).UTC().Truncate(time.Second)
	// It is written down first, so that a power cut cannot make it look like the owner's.
	err = s.remember(func(m *memory) {
		// An attempt that snapd did not take is made again, and counts once.
		if isOurs && until.Equal(m.Holds[0]) || len(m.Holds) == 0 {
			m.Missed++
		}
		if m.Holds = []time.Time{next}; isOurs {
			m.Holds = append(m.Holds, until)
		}
	})
	if err == nil {
		err = snapd.SetRefreshHold(ctx, next)
	}
	if err != nil {
		return until, err
	}
	return next, nil
}
