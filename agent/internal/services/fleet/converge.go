package fleet

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
	"webdm/internal/await"
	"webdm/snapops"
)

const (
	// jobsBy is who the fleet's jobs are by, and who manages its snaps.
	jobsBy = "fleet"
	// passGap is the least time between two passes.
	passGap = 200 * time.Millisecond
	// What failed is tried again after 8 s, then twice as long each time. What only had to wait begins at 1 s.
	firstFailureStep = 3
	slowestAttempt   = 15 * time.Minute
)

// outcome is what a pass made of a release.
type outcome struct {
	release string
	// failures says why, for each snap or feed. waiting says what holds the rest up.
	failures map[string]string
	waiting  string
}

// setback is the last error of a snap or a feed.
type setback struct {
	err     error
	count   int
	retryAt time.Time
}

// pass is one attempt to bring the device to a release.
type pass struct {
	*Service
	ctx     context.Context
	target  plan.Release
	manager Manager
	// earlier has the last pass's setbacks, and setbacks this one's.
	earlier, setbacks map[string]setback
	hurried           bool
}

func (s *Service) keepConverged(ctx context.Context) {
	last := &pass{}
	retry := time.NewTimer(0)
	defer retry.Stop()
	for {
		select {
		case <-s.deviceChanged:
		case <-retry.C:
		case <-ctx.Done():
			return
		}
		p := &pass{Service: s, ctx: ctx, setbacks: map[string]setback{}}
		s.mu.Lock()
		p.target, p.hurried, s.hurry = s.memory.Release, s.hurry, false
		s.mu.Unlock()
		if p.target.ID == last.target.ID {
			p.earlier = last.setbacks
		}
		if p.run(); ctx.Err() != nil {
			return
		}
		if next := p.conclude(); next.IsZero() {
			retry.Stop()
		} else {
			retry.Reset(time.Until(next))
		}
		last = p
		await.Sleep(ctx, passGap)
	}
}

func (p *pass) run() {
	state := p.target.State
	for _, name := range slices.Sorted(maps.Keys(state.Feeds)) {
		p.attempt("feed "+name, func() error { return p.options.Mirror(p.ctx, name, state.Feeds[name]) })
	}
	names := slices.Sorted(maps.Keys(state.Snaps))
	var err error
	if p.manager, err = p.options.Snaps(p.ctx); err == nil {
		p.manager.SetManaged(jobsBy, slices.Concat(names, state.Absent))
		// Until the engine has answered, every snap would seem to be missing.
		_, _, err = p.manager.List(p.ctx, snapops.Filter{InstalledOnly: true})
	}
	if err != nil {
		if len(names)+len(state.Absent) > 0 {
			p.attempt("snaps", func() error { return err })
		}
		return
	}
	// Every file comes first, since one snap may be another's base.
	for _, name := range names {
		p.attempt(name, func() error { return p.fetch(name, state.Snaps[name].Version) })
	}
	converge := func(name string) {
		var wanted *plan.Snap
		if snap, named := state.Snaps[name]; named {
			wanted = &snap
		}
		p.attempt(name, func() error { return p.convergeSnap(name, wanted) })
	}
	// Removals make room, but a base or a provider has to wait until its users have gone or moved on. webdm's upgrade ends this run.
	var last []string
	for _, name := range slices.Concat(state.Absent, names) {
		_, wanted := state.Snaps[name]
		switch snap, _ := p.manager.Local(name); {
		case name == "webdm":
			last = append(last, name)
		case !wanted && (snap.Protected != "" || len(snap.UsedBy) > 0):
			last = slices.Insert(last, 0, name)
		default:
			converge(name)
		}
	}
	for _, name := range last {
		converge(name)
	}
}

// attempt does work for one item, unless that is waiting after a setback, or the release has been replaced.
func (p *pass) attempt(item string, work func() error) {
	_, failedAlready := p.setbacks[item]
	earlier := p.earlier[item]
	switch {
	case failedAlready, p.ctx.Err() != nil, p.release().ID != p.target.ID:
	case !p.hurried && time.Now().Before(earlier.retryAt):
		p.setbacks[item] = earlier
	default:
		if err := work(); err != nil {
			wait := backoff(firstFailureStep+earlier.count, slowestAttempt)
			if willPass(err) {
				wait = backoff(earlier.count, slowestRetry)
			}
			p.setbacks[item] = setback{err: err, count: earlier.count + 1, retryAt: time.Now().Add(wait)}
		}
	}
}

// willPass tells what is no fault of the release, and so must not halt its rollout.
func willPass(err error) bool {
	if refusal, ok := errors.AsType[*snapops.Error](err); ok {
		return slices.Contains([]snapops.ErrorKind{snapops.KindBusy, snapops.KindStoreUnreachable, snapops.KindUnavailable}, refusal.Kind)
	}
	_, unreachable := errors.AsType[link.Unreachable](err)
	return unreachable || errors.Is(err, errOutsideWindow)
}

// conclude publishes the outcome, and gives the time of the next retry, if there is one.
func (p *pass) conclude() (next time.Time) {
	result := outcome{release: p.target.ID, failures: map[string]string{}}
	for _, item := range slices.Sorted(maps.Keys(p.setbacks)) {
		failed := p.setbacks[item]
		if willPass(failed.err) {
			result.waiting = fmt.Sprintf("%s: %v", item, failed.err)
		} else {
			result.failures[item] = failed.err.Error()
		}
		if next.IsZero() || failed.retryAt.Before(next) {
			next = failed.retryAt
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.memory.Release.ID == p.target.ID {
		maps.Copy(result.failures, p.memory.Crashed)
		p.outcome = result
	}
	p.statusChanged.raise()
	p.options.Events.Changed("fleet", route.Read)
	return next
}
