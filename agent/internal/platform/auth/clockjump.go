package auth

import (
	"context"
	"time"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/route"
)

// leastJump is more than network time corrects on a clock that was right.
const leastJump = time.Minute

// uptime goes on during a suspend, unlike Go's monotonic clock, so sleeping is not taken for a jump.
func uptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now)
	return time.Duration(now.Nano())
}

// followClock moves the tokens that this run of the agent made along with a clock that has been set, so that each keeps
// the life that it had left. Of older tokens, nobody knows whether the clock was right when they were made.
func (s *Service) followClock() {
	if _, jumped := s.clockJump(); jumped {
		s.writing.Lock()
		defer s.writing.Unlock()
		s.moveWithClock()
	}
}

func (s *Service) clockJump() (time.Duration, bool) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if len(s.fresh) == 0 {
		return 0, false
	}
	jump := s.bootTime().Sub(s.booted)
	return jump, jump.Abs() > leastJump
}

func (s *Service) bootTime() time.Time { return s.options.Now().Round(0).Add(-s.options.Uptime()) }

// moveWithClock is called with s.writing held.
func (s *Service) moveWithClock() {
	jump, jumped := s.clockJump()
	if !jumped {
		return
	}
	moved := map[string]storedToken{}
	s.mu.Lock()
	for hash := range s.fresh {
		token := s.tokens[hash]
		if token.CreatedAt = token.CreatedAt.Add(jump); !token.ExpiresAt.IsZero() {
			token.ExpiresAt = token.ExpiresAt.Add(jump)
		}
		moved[hash], s.tokens[hash] = token, token
	}
	s.booted = s.booted.Add(jump)
	s.mu.Unlock()
	// On a full disk the new times still hold until the agent stops.
	_ = s.commit(context.Background(), change{addTokens: moved})
}

// newLease is for a token that has just been made. The caller holds s.mu.
func (s *Service) newLease(hash string, token storedToken) *route.Lease {
	if s.options.Uptime == nil {
		return route.NewLease(token.ExpiresAt, s.options.Now)
	}
	if s.fresh[hash] = true; len(s.fresh) == 1 {
		s.booted = s.bootTime()
	}
	// The lease goes by the clock as it was, so a jump ends none of the token's requests.
	booted := s.bootTime()
	return route.NewLease(token.ExpiresAt, func() time.Time { return booted.Add(s.options.Uptime()) })
}
