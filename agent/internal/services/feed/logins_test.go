package feed_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

type login struct {
	LoginURL, CallbackURL string
	Expires               time.Time
}

func (d device) askToLogIn(body string) (asked login, id string) {
	d.t.Helper()
	d.Call("", http.MethodPost, "/api/v1/auth", body).Expect(http.StatusOK).Decode(&asked)
	return asked, strings.TrimPrefix(asked.LoginURL, d.URL+"/#/content/feeds?login=")
}

func TestAnApprovedClientCanOnlyPublish(t *testing.T) {
	d := start(t)
	asked, id := d.askToLogIn(`{"clientId": "piral-cli", "clientName": "Piral\u202e\n CLI", "description": "To publish", "more": 1}`)
	waiting, err := d.FeedLogins(t.Context())
	want := client.FeedLogin{ID: id, ClientID: "piral-cli", ClientName: "Piral CLI", Description: "To publish", From: "127.0.0.1", ExpiresAt: asked.Expires}
	if err != nil || len(waiting) != 1 || waiting[0] != want {
		t.Fatalf("waiting = %v (%v), want %v", waiting, err, want)
	}
	d.get(asked.CallbackURL + "?wait=0").Expect(http.StatusAccepted)
	d.get("/api/v1/auth/" + id).Expect(http.StatusNotFound)

	polled := make(chan agenttest.Answer, 1)
	go func() { polled <- d.get(asked.CallbackURL) }()
	if err := d.ApproveFeedLogin(t.Context(), strings.ToLower(id)); err != nil {
		t.Fatal(err)
	}
	var granted struct{ Token string }
	(<-polled).Expect(http.StatusOK, `"mode":"bearer"`).Decode(&granted)
	d.get(asked.CallbackURL).Expect(http.StatusNotFound)

	body, kind := form("file", pilet("a", "1.0.0").tgz())
	d.Call(granted.Token, http.MethodPost, defaultFeed, body, "Content-Type", kind).Expect(http.StatusOK)
	d.Call(granted.Token, http.MethodGet, "/api/v2/auth/session", "").Expect(http.StatusOK, `"scopes":["publish"]`)
	d.Call(granted.Token, http.MethodDelete, "/api/v2/feeds/default/pilets/a", "").Expect(http.StatusForbidden)
}

func TestADeniedLoginEndsTheWait(t *testing.T) {
	d := start(t)
	asked, id := d.askToLogIn("")
	polled := make(chan agenttest.Answer, 1)
	go func() { polled <- d.get(asked.CallbackURL) }()
	if err := d.DenyFeedLogin(t.Context(), id); err != nil {
		t.Fatal(err)
	}
	(<-polled).Expect(http.StatusNotFound, "denied")
	if d.ApproveFeedLogin(t.Context(), id) == nil {
		t.Error("a denied login was approved")
	}
}

func TestLoginsAreLimitedAndExpire(t *testing.T) {
	d := start(t)
	d.Call("", http.MethodPost, "/api/v1/auth", "[]").Expect(http.StatusBadRequest)
	for range 8 {
		d.askToLogIn("{}")
	}
	d.Call("", http.MethodPost, "/api/v1/auth", "{}").Expect(http.StatusTooManyRequests)

	d = start(t, func(c *agent.Config) { c.Feed.LoginTimeout = time.Second })
	asked, id := d.askToLogIn("{}")
	d.get(asked.CallbackURL).Expect(http.StatusNotFound, "expired")
	if d.ApproveFeedLogin(t.Context(), id) == nil {
		t.Error("an expired login was approved")
	}
}
