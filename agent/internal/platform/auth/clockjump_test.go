package auth

import (
	"testing"
	"time"

	"webdm/agent/internal/platform/events"
)

func TestTokensKeepTheirLifeWhenTheClockIsSet(t *testing.T) {
	const years = 5 * 365 * 24 * time.Hour
	dir, now, up := t.TempDir(), time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC), time.Minute
	start := func() *Service {
		s := New(Options{Dir: dir, Events: events.NewHub(), Now: func() time.Time { return now }, Uptime: func() time.Duration { return up }})
		if err := s.Open(); err != nil {
			t.Fatal(err)
		}
		return s
	}
	pass := func(length time.Duration) { now, up = now.Add(length), up+length }
	hourLong := func(s *Service) string {
		token, err := s.CreateToken(t.Context(), "script", []string{"read"}, time.Hour)
		if err != nil {
			t.Fatal(err)
		}
		return token.Secret
	}

	s := start()
	before := hourLong(s)
	_ = s.Close()
	// The device is off for two hours, and wakes with a date that is years old.
	now, up = now.Add(2*time.Hour-years), 0
	s = start()
	during := hourLong(s)
	lease := s.Identify(during).Lease
	pass(40 * time.Minute)
	now = now.Add(years)
	if !lease.Valid() || s.Identify(during) == nil || s.Identify(during).Lease != lease {
		t.Error("setting the clock ended a token that had 20 minutes left")
	}
	if s.Identify(before) != nil {
		t.Error("a token that ran out while the device was off is good by the right clock")
	}
	if now = now.Add(-years); s.Identify(during) == nil || s.Tokens()[0].ExpiresAt.Sub(now) != 20*time.Minute {
		t.Errorf("after setting the clock back, the tokens are %+v", s.Tokens())
	}
	now = now.Add(years)
	s.Identify(during)

	_ = s.Close()
	s = start()
	defer s.Close()
	if pass(19 * time.Minute); s.Identify(during) == nil {
		t.Error("the token's new times were not stored")
	}
	if pass(time.Minute); s.Identify(during) != nil || lease.Valid() {
		t.Error("the token outlived its hour")
	}
}
