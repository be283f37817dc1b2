package builtin

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"slices"
	"sync"
	"syscall"
	"time"

	"webdm/snapops/internal/engine"
)

// A child supervises one service, by the rules that systemd would apply.
type child struct {
	service
	parent *children
	book   *logBook
	// cancel asks the supervising goroutine, if any, to stop the service. It closes done when it ends.
	cancel context.CancelFunc
	done   chan struct{}

	mu sync.Mutex
	status
}

type status struct {
	state    string
	restarts int
	process  *process
	run      run
}

// A run is one start of the main process. Its end is zero while it lasts.
type run struct {
	// id differs from those of earlier agents too.
	id          int64
	began, end  time.Time
	quit, clean bool
}

func (r run) length() time.Duration {
	switch {
	case r.id == 0:
		return 0
	case r.end.IsZero():
		return time.Since(r.began)
	}
	return r.end.Sub(r.began)
}

func (c *child) beginRun() {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	// Until it ends, clean is about the run before.
	c.run = run{id: max(now.UnixNano(), c.run.id+1), began: now, clean: c.run.clean}
}

func (c *child) endRun(quit, clean bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.run.end, c.run.quit, c.run.clean = time.Now(), quit, clean
}

func (c *child) read() status {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.status
}

func (c *child) set(state string, restarts int, running *process) {
	c.mu.Lock()
	c.status = status{state, restarts, running, c.run}
	c.mu.Unlock()
	c.parent.changed(c.snap)
}

func (c *child) note(format string, args ...any) { c.book.add(c.name, fmt.Sprintf(format, args...)) }

// start returns once the program runs or, for a oneshot, has ended.
func (c *child) start(ctx context.Context) error {
	if state := c.read().state; c.cancel != nil && state != engine.StateStopped && state != engine.StateFailed {
		return nil
	}
	if err := c.stop(ctx); err != nil {
		return err
	}
	var wanted context.Context
	wanted, c.cancel = context.WithCancel(context.Background())
	started, done := make(chan error, 1), make(chan struct{})
	c.done = done
	go func() {
		defer close(done)
		var once sync.Once
		c.supervise(wanted, func(err error) { once.Do(func() { started <- err }) })
	}()
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case err := <-started:
		if err == nil {
			return nil
		}
		var lines []string
		_ = c.book.read(ctx, engine.LogQuery{Service: c.name, Lines: linesInError}, func(line engine.LogLine) error {
			lines = append(lines, line.Message)
			return nil
		})
		return startFailure(c.service, err, lines)
	}
}

// stop goes on in the background if ctx ends first.
func (c *child) stop(ctx context.Context) error {
	if c.done == nil {
		return nil
	}
	if c.cancel != nil {
		c.cancel()
		c.cancel = nil
	}
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-c.done:
		c.done = nil
		c.set(engine.StateStopped, 0, nil)
		return nil
	}
}

func (c *child) supervise(wanted context.Context, started func(error)) {
	var recent []time.Time
	for restarts := 0; ; restarts++ {
		recent = append(slices.DeleteFunc(recent, func(start time.Time) bool { return time.Since(start) > startLimitWindow }), time.Now())
		if len(recent) > startLimit {
			c.note("webdm: gave up after %d starts within %s", startLimit, startLimitWindow)
			c.set(engine.StateFailed, restarts, nil)
			return
		}
		err := c.runOnce(wanted, restarts, started)
		if wanted.Err() != nil {
			return
		}
		next := engine.StateStopped
		if err != nil {
			c.note("webdm: the service ended: %v", err)
			next = engine.StateFailed
		}
		if shouldRestart(c.restart, err) {
			next = engine.StateRestarting
		}
		c.set(next, restarts, nil)
		if started(err); next != engine.StateRestarting {
			return
		}
		select {
		case <-wanted.Done():
			return
		case <-time.After(c.restartDelay):
		}
	}
}

// runOnce gives nil for a clean end, and leaves no process behind.
func (c *child) runOnce(wanted context.Context, restarts int, started func(error)) error {
	running, err := c.spawn(c.command)
	if c.beginRun(); err != nil {
		c.endRun(true, false)
		return err
	}
	var tooSlow <-chan time.Time
	if c.daemon == oneshot {
		tooSlow = time.After(startTimeout)
		c.set(engine.StateStarting, restarts, running)
	} else {
		c.set(engine.StateRunning, restarts, running)
		started(nil)
	}
	select {
	case <-running.exited:
		c.endRun(true, running.err == nil)
		if err = running.err; c.daemon != oneshot && endedPolitely(err) {
			err = nil
		}
	case <-tooSlow:
		c.endRun(true, false)
		err = fmt.Errorf("it did not finish within %s", startTimeout)
	case <-wanted.Done():
		c.endRun(false, false)
		c.runHelper(c.stopCommand, fmt.Sprint("MAINPID=", running.pid))
	}
	patience, cancel := context.WithTimeout(c.parent.hurry, c.stopTimeout)
	defer cancel()
	running.terminate(patience)
	c.runHelper(c.postStopCommand)
	return err
}

func (c *child) spawn(command []string, environment ...string) (*process, error) {
	return spawn(command, slices.Concat(c.environment, environment), c.dataDir, c.parent.markerPrefix, func(line string) { c.book.add(c.name, line) })
}

func (c *child) runHelper(command []string, environment ...string) {
	if command == nil {
		return
	}
	helper, err := c.spawn(command, environment...)
	if err != nil {
		c.note("webdm: %v", err)
		return
	}
	patience, cancel := context.WithTimeout(c.parent.hurry, c.stopTimeout)
	defer cancel()
	select {
	case <-helper.exited:
	case <-patience.Done():
	}
	helper.terminate(patience)
}

func fatalSignal(err error) (signal syscall.Signal, killed bool) {
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return 0, false
	}
	status := exit.Sys().(syscall.WaitStatus)
	return status.Signal(), status.Signaled()
}

// endedPolitely covers the signals that systemd does not count as failure.
func endedPolitely(err error) bool {
	signal, killed := fatalSignal(err)
	return killed && slices.Contains([]syscall.Signal{syscall.SIGHUP, syscall.SIGINT, syscall.SIGTERM, syscall.SIGPIPE}, signal)
}

func shouldRestart(condition string, outcome error) bool {
	switch _, killed := fatalSignal(outcome); condition {
	case "on-failure":
		return outcome != nil
	case "on-success":
		return outcome == nil
	case "on-abnormal", "on-abort":
		return killed
	}
	return condition == "always"
}
