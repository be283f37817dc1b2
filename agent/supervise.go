package agent

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/internal/await"
)

const (
	firstRetry   = time.Second
	slowestRetry = 30 * time.Second
)

var errSwitchedOff = errors.New("it is switched off")

// supervised is a service and how its opening went.
type supervised struct {
	service.Instance
	routes route.Service
	// tried is closed after the first attempt to open.
	tried chan struct{}
	// outcome is the last attempt's error, and nil before the first.
	outcome atomic.Pointer[error]
}

func supervise(made service.Instance) *supervised {
	s := &supervised{Instance: made, routes: made.Routes(), tried: make(chan struct{})}
	s.routes.Ready = s.ready
	return s
}

// find returns the service of type T and its supervisor, which is nil if it is switched off.
func find[T service.Service](a *app) (none T, _ *supervised) {
	for _, candidate := range a.services {
		if found, ok := candidate.Service.(T); ok {
			return found, candidate
		}
	}
	return none, nil
}

// opened returns the service of type T once it has had its first try at
// opening, or else why it cannot be used.
func opened[T service.Service](ctx context.Context, a *app) (T, error) {
	found, supervisor := find[T](a)
	if supervisor == nil {
		return found, errSwitchedOff
	}
	return found, supervisor.ready(ctx)
}

// needed is opened, with an error that a caller can be shown.
func needed[T service.Service](ctx context.Context, a *app, name string) (T, error) {
	found, err := opened[T](ctx, a)
	return found, unavailable(name, err)
}

func unavailable(name string, cause error) error {
	if cause == nil {
		return nil
	}
	return route.Unavailable("the %s service is not available: %v", name, cause)
}

func (s *supervised) ready(ctx context.Context) error {
	if s.outcome.Load() == nil {
		select {
		case <-s.tried:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return s.failure()
}

func (s *supervised) failure() error {
	if outcome := s.outcome.Load(); outcome != nil {
		return *outcome
	}
	return nil
}

// openServices opens all of them in the background, so that the first answer
// waits for none. The returned function, called after ctx has ended, closes them.
func (a *app) openServices(ctx context.Context) (closeAll func() error) {
	var opening sync.WaitGroup
	for _, s := range a.services {
		opening.Go(func() { a.keepOpening(ctx, s) })
	}
	return func() (err error) {
		opening.Wait()
		for _, s := range slices.Backward(a.services) {
			if s.failure() == nil {
				err = errors.Join(err, s.Close())
			}
		}
		return err
	}
}

func (a *app) keepOpening(ctx context.Context, s *supervised) {
	for wait := firstRetry; ; wait = min(2*wait, slowestRetry) {
		err := s.tryOpen()
		before := s.outcome.Swap(&err)
		if before == nil {
			close(s.tried)
		}
		switch {
		case err == nil && before == nil:
			return
		case err == nil:
			a.log.Info("service recovered", "service", s.routes.Name)
			a.events.Changed("agent", route.SignedIn)
			return
		case before == nil || (*before).Error() != err.Error():
			a.log.Error("service cannot open, and will be retried", "service", s.routes.Name, "error", err)
		}
		if !await.Sleep(ctx, wait) {
			return
		}
	}
}

// tryOpen keeps a service that chokes on its data from taking the others with it.
func (s *supervised) tryOpen() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error: %v", cause)
		}
	}()
	return s.Open()
}
