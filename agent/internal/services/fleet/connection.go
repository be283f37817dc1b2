package fleet

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"reflect"
	"time"

	"github.com/nats-io/nats.go"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
	"webdm/internal/await"
)

const (
	// statusGap is the least time between two reports, which gathers a job's many changes.
	statusGap = 250 * time.Millisecond
	// A fleet that has lost its servers comes back over slowestRetry, not all at once.
	slowestRetry = time.Minute
	maxSpread    = 10 * time.Minute
)

// backoff doubles from a second up to limit, and takes off up to half at random.
func backoff(failures int, limit time.Duration) time.Duration {
	wait := min(time.Second<<min(failures, 20), limit)
	return wait - rand.N(wait/2)
}

func (s *Service) connect() (*link.Conn, error) {
	settings := s.options.Settings
	connected := func(*nats.Conn) { s.planChanged.raise() }
	lost := func(_ *nats.Conn, err error) {
		if err != nil {
			s.noteLink(fmt.Errorf("cannot reach NATS: %w", err))
		}
	}
	conn, err := settings.Connect(
		nats.CustomInboxPrefix(link.Inbox(settings.Group, settings.Device)),
		nats.RetryOnFailedConnect(true), nats.IgnoreAuthErrorAbort(), nats.ReconnectBufSize(-1), nats.Timeout(link.Patience),
		// NATS has pings of its own, and those of TCP would be most of an idle device's traffic.
		link.Through(s.options.Proxy, &net.Dialer{Timeout: link.Patience, KeepAlive: -1}),
		nats.CustomReconnectDelay(func(attempts int) time.Duration { return backoff(attempts-1, slowestRetry) }),
		nats.ConnectHandler(connected), nats.ReconnectHandler(connected), nats.DisconnectErrHandler(lost), nats.ReconnectErrHandler(lost),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { s.noteLink(err) }),
	)
	if err != nil {
		return nil, err
	}
	for _, subject := range []string{link.WakeAll, link.Wake(settings.Group)} {
		if _, err := conn.Subscribe(subject, func(*nats.Msg) { s.planChanged.raise() }); err != nil {
			conn.Close()
			return nil, err
		}
	}
	return conn, nil
}

func (s *Service) noteLink(problem error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	// A refused request goes on to time out, which would hide the cause.
	if errors.Is(s.linkProblem, nats.ErrPermissionViolation) && errors.Is(problem, context.DeadlineExceeded) {
		return
	}
	if (problem == nil) != (s.linkProblem == nil) {
		if problem != nil {
			s.options.Log.Warn("out of touch with the fleet", "error", problem)
		} else {
			s.options.Log.Info("in touch with the fleet again")
		}
	}
	s.linkProblem = problem
	s.options.Events.Changed("fleet", route.Read)
}

// keepInTouch reads the plan when woken and at each heartbeat, and reports when the status has changed.
func (s *Service) keepInTouch(ctx context.Context) {
	var reported api.FleetStatus
	var spread time.Duration
	var failures int
	due := time.NewTimer(api.FleetHeartbeat)
	defer due.Stop()
	for {
		readPlan := true
		select {
		case <-s.planChanged:
			await.Sleep(ctx, rand.N(spread+1))
		case <-due.C:
		case <-s.statusChanged:
			await.Sleep(ctx, statusGap)
			readPlan = false
		case <-ctx.Done():
			return
		}
		// Connecting raises planChanged, and a failure has set the timer.
		if !s.conn.IsConnected() || failures > 0 && !readPlan {
			continue
		}
		var err error
		if readPlan {
			reported = api.FleetStatus{}
			spread, err = s.followPlan(ctx)
		}
		if status := s.status(ctx); !reflect.DeepEqual(status, reported) {
			reported, err = status, errors.Join(err, s.publish(ctx, status))
		}
		if ctx.Err() != nil {
			return
		}
		if s.noteLink(err); err != nil {
			due.Reset(backoff(failures, slowestRetry))
			failures++
		} else if readPlan {
			due.Reset(api.FleetHeartbeat)
			failures = 0
		}
	}
}

// followPlan takes up the release that the plan has for this device, and gives the plan's spread.
func (s *Service) followPlan(ctx context.Context) (spread time.Duration, err error) {
	settings := s.options.Settings
	bucket := link.PlanBucket(settings.Group)
	var current plan.Plan
	if _, err = link.Get(ctx, s.conn, bucket, link.PlanKey, &current); errors.Is(err, link.ErrNotFound) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	spread = min(time.Duration(max(current.SpreadMS, 0))*time.Millisecond, maxSpread)
	defer s.retryNow() // A file may have been pushed.

	following := s.release().Ref
	release, wanted := current.Release, current.For(plan.Rank(settings.Group, settings.Device), following)
	switch {
	case wanted == following || wanted.ID == "":
		return spread, nil
	case wanted != current.Ref:
		release = plan.Release{}
		_, err = link.Get(ctx, s.conn, bucket, link.ReleaseKey(wanted.ID), &release)
	case !current.Complete():
		// A rollout replaces the devices that stay silent, so one that cannot report must not begin.
		status := s.status(ctx)
		status.Release, status.Revision, status.State, status.Failures = wanted.ID, wanted.Revision, api.FleetWorking, nil
		err = s.publish(ctx, status)
	}
	if err != nil {
		return spread, err
	}
	s.remember(func(m *memory) { m.Release, m.Crashed, m.Upgraded = release, nil, nil })
	s.options.OnRelease()
	s.options.Audit(fmt.Sprintf("took up revision %d of the group %s", release.Revision, settings.Group))
	return spread, nil
}

func (s *Service) retryNow() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hurry = true
	s.deviceChanged.raise()
}

func (s *Service) publish(ctx context.Context, status api.FleetStatus) error {
	err := link.Put(ctx, s.conn, link.StatusBucket, link.StatusKey(status.Group, status.Device), status)
	if errors.Is(err, nats.ErrNoResponders) {
		if domain := s.conn.ConnectedDomain(); domain != "" && s.options.Settings.Domain == "" {
			return fmt.Errorf(`the JetStream domain %s has no bucket for the devices' status: if the fleet is in another, set fleet.domain, and else run "webdm fleet status"`, domain)
		}
		return errors.New(`NATS has no bucket for the devices' status, has no JetStream, or is electing a leader: "webdm fleet status" makes the bucket, and a leaf node needs fleet.domain`)
	}
	return err
}
