package data

import (
	"errors"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"

	"webdm/agent/internal/platform/route"
)

func isBusy(err error) bool {
	refusal, ok := errors.AsType[*route.Error](err)
	return ok && refusal.Status == http.StatusServiceUnavailable && refusal.RetryAfter > 0
}

func TestAFullGateTurnsRequestsAwayUntilItClears(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := make(gate, 1)
		enter := func() error { return g.through(t.Context(), func() error { return nil }) }
		if err := g.through(t.Context(), enter); !isBusy(err) {
			t.Errorf("a second request got %v", err)
		}
		if err := enter(); err != nil {
			t.Errorf("a later request got %v", err)
		}
	})
}

func TestSlowReadersHoldUpOnlyLargeAnswers(t *testing.T) {
	s := New(Options{})
	send := func(size int) error {
		release, err := s.hold(make([]byte, size))
		release()
		return err
	}
	release, err := s.hold(make([]byte, maxSendingBytes))
	if large, small := send(1<<20), send(1<<10); err != nil || !isBusy(large) || small != nil {
		t.Errorf("the first answer got %v, a large one %v, and a small one %v", err, large, small)
	}
	if release(); send(1<<20) != nil {
		t.Error("the memory was not given back")
	}
}

func TestALongFactIsCut(t *testing.T) {
	pins := New(Options{}).resources.Resource("pins")
	document, err := documentOf(pins, Facts{"name": "a", "description": strings.Repeat("é", 1<<20), "domains": strings.Fields(strings.Repeat("a ", 2000))})
	if err != nil || string(document.Member("description").Text()) != strings.Repeat("é", maxFactLength) {
		t.Errorf("a pin with long facts gave %d bytes and %v", len(document), err)
	}
}
