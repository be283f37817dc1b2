package auth

import (
	"net/netip"
	"testing"
	"time"

	"webdm/agent/internal/platform/events"
)

func TestTheFirstCodeEndsOnceThereIsAnAdmin(t *testing.T) {
	s := New(Options{Dir: t.TempDir(), Events: events.NewHub(), Origins: func() []string { return nil }})
	if err := s.Open(); err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	first := s.FirstCode("")
	if _, err := s.CreateToken(t.Context(), "owner", []string{"admin"}, 0); err != nil {
		t.Fatal(err)
	}
	if _, err := s.Pair(t.Context(), netip.MustParseAddr("192.0.2.1"), first.Code, "stranger"); err == nil {
		t.Error("the first code paired a second admin")
	}
}

func TestAGuesserWhoChangesAddressIsStoppedToo(t *testing.T) {
	now := time.Now()
	limiter, allowed := newGuessLimiter(func() time.Time { return now }), 0
	for from, tries := netip.MustParseAddr("2001:db8::1"), 0; tries < 1000; from, tries = from.Next(), tries+1 {
		if limiter.take(from) == nil {
			allowed++
		}
	}
	if allowed != overall.burst {
		t.Errorf("%d guesses were allowed, want %d", allowed, overall.burst)
	}
}
