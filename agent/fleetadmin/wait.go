package fleetadmin

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"webdm/agent/client"
	"webdm/agent/internal/services/fleet/link"
)

// WaitOptions vary Wait.
type WaitOptions struct {
	// Tolerate is how many devices may fail without halting the rollout.
	Tolerate int
	// Patience is how long a device may stay silent before it counts as away; by default 30 seconds.
	Patience time.Duration
	// Timeout is how long a device may work before it counts as failed; by default an hour.
	Timeout time.Duration
	// Progress, if set, gets each new tally.
	Progress func(Tally)
}

// Tally counts a group's devices. Those that are away catch up when they return.
type Tally struct {
	Percent   int `json:"percent"`
	Converged int `json:"converged"`
	Working   int `json:"working"`
	Failed    int `json:"failed"`
	Away      int `json:"away"`
}

// supervisor widens one rollout.
type supervisor struct {
	*Admin
	WaitOptions
	stored *storedPlan
	roster *roster
	// These have when each device was first seen so. Under "" is when no device was there.
	silentSince, workingSince map[string]time.Time
	gone                      map[string]bool
	tally                     Tally
}

// Wait widens a group's rollout each time that a stage has converged, until it is done. When devices fail, it halts
// the rollout and returns an error. If Wait is interrupted, the rollout stays at its stage.
func (a *Admin) Wait(ctx context.Context, group string, options WaitOptions) (Tally, error) {
	options.Patience, options.Timeout = cmp.Or(options.Patience, 30*time.Second), cmp.Or(options.Timeout, time.Hour)
	s := &supervisor{Admin: a, WaitOptions: options, silentSince: map[string]time.Time{}, workingSince: map[string]time.Time{}, gone: map[string]bool{}}
	var err error
	if s.stored, err = a.readPlan(ctx, group); err != nil {
		return Tally{}, err
	}
	if s.stored.ID == "" || s.stored.Halted != "" {
		return Tally{}, fmt.Errorf("the group %s has no rollout under way: apply a file", group)
	}
	s.Patience += time.Duration(s.stored.SpreadMS) * time.Millisecond
	if s.roster, err = a.openRoster(ctx, group); err != nil {
		return Tally{}, err
	}
	defer s.roster.close()
	recheck := time.NewTicker(s.Patience / 4)
	defer recheck.Stop()
	for {
		done, err := s.step(ctx)
		if err == nil && !done {
			_, err = s.roster.advance(ctx)
		}
		select {
		case <-recheck.C:
			if err == nil && !done {
				err = s.recheck(ctx)
			}
		default:
		}
		if err != nil || done {
			return s.tally, err
		}
	}
}

func (s *supervisor) step(ctx context.Context) (done bool, err error) {
	now := survey(s.stored.Plan, s.roster.list(), s.gone)
	now.working = slices.DeleteFunc(now.working, func(device Device) bool {
		// The window may be a week away, and that is no fault of the release.
		if waitsForWindow(device) {
			delete(s.workingSince, device.Device)
		}
		late := overdue(s.workingSince, device.Device, s.Timeout)
		if late {
			device.Failures = map[string]string{"unfinished after " + s.Timeout.String(): cmp.Or(device.Message, "it has not said why")}
			now.failed = append(now.failed, device)
		}
		return late
	})
	tally := Tally{Percent: s.stored.Percent, Converged: len(now.converged), Working: len(now.working) + len(now.silent), Failed: len(now.failed), Away: now.away}
	if tally != s.tally && s.Progress != nil {
		s.Progress(tally)
	}
	switch s.tally = tally; {
	case tally.Failed > s.Tolerate, tally.Failed > 0 && tally.Working+tally.Converged == 0:
		return false, s.halt(ctx, now.failed)
	case now.cut > s.stored.Cut:
		s.stored.Cut = now.cut
		return false, s.writePlan(ctx, s.stored)
	case tally.Working > 0:
		return false, s.giveUpOnSilent(ctx, now.silent)
	case tally.Converged == 0 && (len(s.gone) > 0 || overdue(s.silentSince, "", s.Patience)):
		return false, fmt.Errorf("no device of %s answers, so the rollout stays at %d%%", s.stored.group, s.stored.Percent)
	case tally.Converged == 0:
		return false, nil
	case s.stored.Percent < 100:
		s.stored.Percent = s.stored.NextStage()
		s.stored.Cut = survey(s.stored.Plan, s.roster.list(), s.gone).cut
		return false, s.writePlan(ctx, s.stored)
	}
	return true, nil
}

func overdue(since map[string]time.Time, device string, limit time.Duration) bool {
	if since[device].IsZero() {
		since[device] = time.Now()
	}
	return time.Since(since[device]) > limit
}

// giveUpOnSilent asks the bucket's leader first. Else a watch that had stalled would make every device
// seem away, and the stage would take in one replacement after another.
func (s *supervisor) giveUpOnSilent(ctx context.Context, silent []Device) error {
	for _, device := range silent {
		if !overdue(s.silentSince, device.Device, s.Patience) {
			continue
		}
		var status client.FleetStatus
		err := s.persist(ctx, func(ctx context.Context) error {
			_, err := link.Get(ctx, s.conn, link.StatusBucket, link.StatusKey(device.Group, device.Device), &status)
			if !mayBeAnElection(err) {
				return nil // A status that is gone or cannot be read is silence too.
			}
			return err
		})
		if err != nil {
			return err
		}
		if status.Release == s.stored.ID {
			delete(s.silentSince, device.Device)
		} else {
			s.gone[device.Device] = true
		}
	}
	return nil
}

// recheck notices another's change, and wakes the devices that missed the first call.
func (s *supervisor) recheck(ctx context.Context) error {
	now, err := s.readPlan(ctx, s.stored.group)
	if err == nil && now.sequence != s.stored.sequence {
		return fmt.Errorf("someone else changed the plan of %s, which is now at revision %d", now.group, now.Revision)
	}
	if err != nil || len(survey(s.stored.Plan, s.roster.list(), s.gone).silent) == 0 {
		return err
	}
	return s.conn.Publish(link.Wake(s.stored.group), nil)
}

func (s *supervisor) halt(ctx context.Context, failed []Device) error {
	why := failed[0].Device + " failed"
	if len(failed) > 1 {
		why = fmt.Sprintf("%d devices failed, such as %s", len(failed), failed[0].Device)
	}
	if items := slices.Sorted(maps.Keys(failed[0].Failures)); len(items) > 0 {
		why += fmt.Sprintf(" (%.100s: %.400s)", items[0], failed[0].Failures[items[0]])
	}
	// A rollback has to reach the devices that are away, whatever the others say.
	if s.stored.RolledBack {
		return fmt.Errorf("the rollback goes on, but %s", why)
	}
	s.stored.Halted = why
	if err := s.writePlan(ctx, s.stored); err != nil {
		return fmt.Errorf("%s, and the rollout could not be halted: %w", why, err)
	}
	return fmt.Errorf("the rollout was halted at %d%%, because %s", s.stored.Percent, why)
}
