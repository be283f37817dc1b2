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

func TestAStreamEndsWithinAHeartbeatOfItsTokensExpiry(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		expiry := time.Now().Add(time.Hour)
		identify := func(context.Context, string) (*route.Identity, error) {
			if time.Now().Before(expiry) {
				return &route.Identity{TokenID: "a"}, nil
			}
			return nil, nil
		}
		dispatcher, err := route.NewDispatcher(route.Guards{Hosts: route.NewHosts(nil), Identify: identify}, NewHub(identify).Routes())
		if err != nil {
			t.Fatal(err)
		}
		ctx, stop := context.WithTimeout(t.Context(), 2*time.Hour)
		defer stop()
		request := httptest.NewRequestWithContext(ctx, http.MethodGet, "http://localhost/api/v2/events", nil)
		request.Header.Set("Authorization", "Bearer secret")
		dispatcher.ServeHTTP(httptest.NewRecorder(), request)
		if late := time.Since(expiry); late < 0 || late > heartbeat {
			t.Errorf("the stream ended %s after the expiry", late)
		}
	})
}
