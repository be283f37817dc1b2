package device

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/systembus"
	"webdm/snapops/atomicfile"
)

// pausedMark is there while network time is off for the clock to be set, so that a power cut cannot leave it off.
const pausedMark = "ntp-paused"

// A time outside these years is a typing mistake, or a phone whose own clock is wrong.
const earliestYear, latestYear = 2026, 2099

func readClock(ctx context.Context) (api.DeviceTime, error) {
	var properties systembus.Properties
	err := timedated.Call(ctx, "org.freedesktop.DBus.Properties.GetAll", &properties, timedated.Methods)
	return api.DeviceTime{
		Now: time.Now().UTC(), Timezone: systembus.Get[string](properties, "Timezone"), CanNTP: systembus.Get[bool](properties, "CanNTP"),
		NTP: systembus.Get[bool](properties, "NTP"), Synchronized: systembus.Get[bool](properties, "NTPSynchronized"),
	}, err
}

// getTime has a route of its own because asking starts timedated.
func getTime(w http.ResponseWriter, r *http.Request) error {
	clock, err := readClock(r.Context())
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, clock)
}

func (s *Service) putTime(w http.ResponseWriter, r *http.Request) error {
	arrived := time.Now()
	var wanted api.ClockChange
	if err := route.ReadJSON(r, &wanted); err != nil {
		return err
	}
	if year := wanted.Now.Year(); year < earliestYear || year > latestYear {
		return route.BadRequest("give now as a time between %d and %d, such as 2027-03-01T09:30:00Z", earliestYear, latestYear)
	}
	s.settingClock.Lock()
	defer s.settingClock.Unlock()
	// Once network time is off, a caller that hangs up must not keep it so.
	ctx := context.WithoutCancel(r.Context())
	clock, err := readClock(ctx)
	if err != nil {
		return err
	}
	// timedated sets no time while network time is on, even if that has never reached a server.
	if clock.NTP {
		if err = atomicfile.Write(s.markPath(), nil, 0o600); err == nil {
			err = timedated.Call(ctx, "SetNTP", nil, false, noPrompt)
		}
	}
	if err == nil {
		err = setTime(ctx, wanted.Now, arrived)
	}
	if resumeErr := s.resumeNetworkTime(ctx); err == nil {
		err = resumeErr
	}
	s.env.Events.Changed("device", route.Read)
	route.Describe(r, "set the clock from "+clock.Now.Format(time.RFC3339)+" to "+wanted.Now.UTC().Format(time.RFC3339))
	return route.NoContent(w, err)
}

// setTime sets the clock to what it should have said at asked. SetNTP answers before the time service has
// stopped, and timedated refuses a time until it has.
func setTime(ctx context.Context, wanted, asked time.Time) error {
	const absolute, stopTime, pause = false, 20 * time.Second, 100 * time.Millisecond
	for began := time.Now(); ; time.Sleep(pause) {
		err := timedated.Call(ctx, "SetTime", nil, wanted.Add(time.Since(asked)).UnixMicro(), absolute, noPrompt)
		if refusal, _ := errors.AsType[*route.Error](err); refusal == nil || refusal.Status != http.StatusConflict || time.Since(began) > stopTime {
			return err
		}
	}
}

func (s *Service) markPath() string { return filepath.Join(s.env.StateDir, pausedMark) }

func (s *Service) resumeNetworkTime(ctx context.Context) error {
	if _, err := os.Stat(s.markPath()); errors.Is(err, os.ErrNotExist) {
		return nil
	}
	if err := timedated.Call(ctx, "SetNTP", nil, true, noPrompt); err != nil {
		return err
	}
	return os.Remove(s.markPath())
}
