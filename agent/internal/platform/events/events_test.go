package events

import (
	"context"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"webdm/agent/internal/platform/route"
)

func TestAStreamEndsWithItsTokenEvenIfTheClockJumps(t *testing.T) {
	for _, c := range []struct{ jump, earliest, latest time.Duration }{
		{0, time.Hour, time.Hour},
		{24 * time.Hour, time.Minute, time.Minute + 25*time.Second},
		{-time.Hour, 2 * time.Hour, 2 * time.Hour},
	} {
		synctest.Test(t, func(t *testing.T) {
			start := time.Now()
			lease := route.NewLease(start.Add(time.Hour), func() time.Time {
				if time.Since(start) < time.Minute {
					return time.Now()
				}
				return time.Now().Add(c.jump)
			})
			identify := func(context.Context, string) (*route.Identity, error) { return &route.Identity{Lease: lease}, nil }
			dispatcher, err := route.NewDispatcher(route.Guards{Hosts: route.NewHosts(nil), Identify: identify}, NewHub().Routes())
			if err != nil {
				t.Fatal(err)
			}
			ctx, stop := context.WithTimeout(t.Context(), 3*time.Hour)
			defer stop()
			request := httptest.NewRequestWithContext(ctx, http.MethodGet, "http://localhost/api/v2/events", nil)
			request.Header.Set("Authorization", "Bearer secret")
			dispatcher.ServeHTTP(httptest.NewRecorder(), request)
			if lasted := time.Since(start); lasted < c.earliest || lasted > c.latest {
				t.Errorf("with a jump of %s, the stream lasted %s", c.jump, lasted)
			}
		})
	}
}
