package agent_test

import (
	"context"
	"sync"
	"time"

	"webdm/agent"
)

// fakeClock moves only when it is told to. It knows each loop of the agent by the channel that wakes it.
type fakeClock struct {
	mu      sync.Mutex
	changed *sync.Cond
	wall    time.Time
	elapsed time.Duration
	// loops has nil for one that is at work.
	loops map[<-chan struct{}]*sleeper
}

type sleeper struct {
	until time.Duration
	due   chan struct{}
}

func newFakeClock(wall time.Time) *fakeClock {
	c := &fakeClock{wall: wall, loops: map[<-chan struct{}]*sleeper{}}
	c.changed = sync.NewCond(&c.mu)
	return c
}

func (c *fakeClock) use(config *agent.Config) { config.SetClock(c) }

func (c *fakeClock) Trusted() bool { return true }

func (c *fakeClock) Now() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.wall
}

func (c *fakeClock) Elapsed() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.elapsed
}

func (c *fakeClock) Wait(ctx context.Context, length time.Duration, wake <-chan struct{}) bool {
	c.mu.Lock()
	self := &sleeper{until: c.elapsed + length, due: make(chan struct{})}
	if length > 0 {
		c.loops[wake] = self
		c.changed.Broadcast()
		c.mu.Unlock()
		select {
		case <-self.due:
		case <-wake:
		case <-ctx.Done():
		}
		c.mu.Lock()
	}
	defer c.mu.Unlock()
	if c.loops[wake] = nil; ctx.Err() != nil {
		delete(c.loops, wake)
		c.changed.Broadcast()
	}
	return ctx.Err() == nil
}

// pass lets time go by, and returns when each loop that was due has done its round.
func (c *fakeClock) pass(length time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.awaitRest()
	c.wall, c.elapsed = c.wall.Add(length), c.elapsed+length
	for wake, loop := range c.loops {
		if loop.until <= c.elapsed {
			close(loop.due)
			c.loops[wake] = nil
		}
	}
	c.awaitRest()
}

func (c *fakeClock) awaitRest() {
	for busy := true; busy; {
		busy = false
		for wake, loop := range c.loops {
			busy = busy || loop == nil || len(wake) > 0
		}
		if busy {
			c.changed.Wait()
		}
	}
}

// jump sets the wall clock alone.
func (c *fakeClock) jump(by time.Duration) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.awaitRest()
	c.wall = c.wall.Add(by)
}

// forget is for when the agent has stopped, and its loops with it.
func (c *fakeClock) forget() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.loops)
}
