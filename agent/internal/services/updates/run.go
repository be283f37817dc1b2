package updates

import (
	"context"
	"slices"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

const (
	// jobsBy is who the window's jobs are by.
	jobsBy = "update window"
	// tick is how often the clock is read. A timer for the opening itself would miss a clock that jumps.
	tick = 20 * time.Second
	// askEvery spaces the questions to the store within a window, and mostTries bounds the attempts at one update in it.
	askEvery  = 15 * time.Minute
	mostTries = 3
)

// opening is one stretch of time in which the window is open.
type opening struct {
	// askAt is when the store is next asked, and tries counts the attempts at each update.
	askAt time.Duration
	tries map[string]int
	// triedAt is when each was last attempted.
	triedAt map[string]time.Duration
}

func (s *Service) run(ctx context.Context) {
	var open *opening
	var hold holding
	for pause := time.Duration(0); s.env.Clock.Wait(ctx, pause, s.wake); {
		p := s.policy(ctx)
		manager, err := s.needs.Snaps(ctx)
		if pause = tick; err != nil {
			continue
		}
		isOpen := s.isOpen(p)
		if isOpen != (open != nil) {
			s.env.Events.Changed("updates", route.Read)
			if open = nil; isOpen {
				open = &opening{askAt: s.env.Clock.Elapsed(), tries: map[string]int{}, triedAt: map[string]time.Duration{}}
			}
		}
		if settled := s.keepHold(ctx, manager, &hold, p, isOpen); settled && p.IsZero() {
			pause = time.Hour // Whatever sets a window wakes this.
		}
		if isOpen {
			s.update(ctx, manager, open)
			s.rebootIfDue(ctx, manager)
		}
	}
}

// update begins an update-all only if there is something to do, so that an idle device writes nothing.
func (s *Service) update(ctx context.Context, manager *snapops.Manager, open *opening) {
	if now := s.env.Clock.Elapsed(); now >= open.askAt {
		open.askAt = now + askEvery
		_ = manager.CheckUpdates(ctx) // The catalogue's updates go ahead without the store.
	}
	var due []string
	for _, p := range manager.Due() {
		update := p.Name + " " + p.UpdateVersion
		rested := open.tries[update] == 0 || s.env.Clock.Elapsed()-open.triedAt[update] >= askEvery
		if open.tries[update] < mostTries && rested && s.Allow(ctx, p) == nil {
			due = append(due, update)
		}
	}
	if len(due) == 0 {
		return
	}
	// Another run may be in the way, and the next tick tries again.
	if _, err := manager.Do(ctx, snapops.Request{Action: snapops.UpgradeAll, By: jobsBy, Unattended: true}); err != nil {
		return
	}
	for _, update := range due {
		open.tries[update], open.triedAt[update] = open.tries[update]+1, s.env.Clock.Elapsed()
	}
}

// rebootIfDue is for a system on which snapd leaves the reboot to the owner.
func (s *Service) rebootIfDue(ctx context.Context, manager *snapops.Manager) {
	running := slices.DeleteFunc(manager.Jobs(), func(job snapops.Job) bool {
		return job.Status != snapops.JobRunning || job.Kind == string(snapops.UpgradeAll)
	})
	allWait := len(running) > 0 && !slices.ContainsFunc(running, func(job snapops.Job) bool { return !job.RebootDue })
	if p := s.policy(ctx); !allWait || !p.reboot || !s.isOpen(p) {
		return
	}
	s.env.Audit(jobsBy, "rebooted the device to finish an update")
	if err := s.needs.Reboot(ctx); err != nil {
		s.env.Log.Warn("cannot reboot to finish an update", "error", err)
	}
}
