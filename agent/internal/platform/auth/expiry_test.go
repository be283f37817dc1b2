package auth

import (
	"net/netip"
	"testing"
	"time"

	"webdm/agent/internal/platform/events"
)

func TestCodesTokensAndRefusalsExpire(t *testing.T) {
	now := time.Now()
	s := New(Options{Dir: t.TempDir(), Events: events.NewHub(), Now: func() time.Time { return now }, Origins: func() []string { return nil }})
	if err := s.Open(); err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	guesser, owner := netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("192.0.2.2")
	pairs := func(from netip.Addr, age time.Duration) bool {
		code, _ := s.NewCode(t.Context(), []string{"read"})
		now = now.Add(age)
		_, err := s.Pair(t.Context(), from, code.Code, "phone")
		return err == nil
	}

	token, _ := s.CreateToken(t.Context(), "script", []string{"read"}, 15*time.Minute)
	if !pairs(owner, codeLifetime-time.Second) || s.Identify(token.Secret) == nil {
		t.Error("a code or a token expired early")
	}
	if pairs(owner, codeLifetime) || s.Identify(token.Secret) != nil {
		t.Error("a code or a token outlived its time")
	}

	for range 1000 {
		_, _ = s.Pair(t.Context(), guesser, "wrong", "phone")
	}
	if pairs(guesser, 0) || !pairs(owner, 0) || !pairs(guesser, perAddress.interval) {
		t.Error("a guesser must wait one interval, and no one else at all")
	}
}
