package updates

import (
	"context"
	"errors"
	"testing"
	"time"

	"webdm/agent/internal/platform/service"
)

// heldSnapd stands in for weeks of snapd, and for one that fails.
type heldSnapd struct {
	until  time.Time
	writes int
	err    error
}

func (h *heldSnapd) RefreshHold(context.Context) (time.Time, bool, error) { return h.until, true, nil }

func (h *heldSnapd) SetRefreshHold(_ context.Context, until time.Time) error {
	if h.err == nil {
		h.until = until
		h.writes++
	}
	return h.err
}

const day = 24 * time.Hour

var start = time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)

func adjuster(t *testing.T, snapd *heldSnapd) func(wanted bool, after time.Duration) {
	s := &Service{env: service.Env{StateDir: t.TempDir()}}
	return func(wanted bool, after time.Duration) {
		t.Helper()
		if _, err := s.adjustHold(t.Context(), snapd, wanted, start.Add(after)); !errors.Is(err, snapd.err) {
			t.Fatal(err)
		}
	}
}

func TestTheHoldRunsOutIfNoWindowEverOpens(t *testing.T) {
	snapd := new(heldSnapd)
	adjust := adjuster(t, snapd)
	for after := time.Duration(0); after < 90*day; after += time.Hour {
		adjust(true, after)
		if left := snapd.until.Sub(start.Add(after)); left > holdFor || after < 30*day && left < holdFor/2 {
			t.Fatalf("after %s, the hold has %s left", after, left)
		}
	}
	if snapd.writes != mostMissed || snapd.until.After(start.Add(45*day)) {
		t.Errorf("%d renewals hold snapd until %s", snapd.writes, snapd.until)
	}
}

func TestTheOwnersHoldIsLeftAlone(t *testing.T) {
	owners := start.Add(60 * day)
	snapd := &heldSnapd{until: owners}
	adjust := adjuster(t, snapd)
	adjust(true, 0)
	adjust(false, day)
	if !snapd.until.Equal(owners) {
		t.Errorf("the hold has become %s", snapd.until)
	}
}

func TestTheHoldFollowsAClockThatIsSetBackAndEndsWithTheWindow(t *testing.T) {
	snapd := new(heldSnapd)
	adjust := adjuster(t, snapd)
	adjust(true, 3650*day)
	if adjust(true, 0); !snapd.until.Equal(start.Add(holdFor)) {
		t.Errorf("the hold lasts until %s", snapd.until)
	}
	snapd.err = errors.New("snapd is away")
	adjust(true, 8*day)
	snapd.err = nil
	if adjust(false, 8*day); !snapd.until.IsZero() {
		t.Errorf("with no window, the hold lasts until %s", snapd.until)
	}
}
