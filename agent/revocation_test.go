package agent_test

import (
	"context"
	"errors"
	"net/http"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

func TestRevokingATokenEndsTheLogThatItFollows(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	installRunning(t, a, "clock")
	reader := client.New(a.URL, a.Token("read"), &http.Transport{DisableKeepAlives: true})
	ctx, stop := context.WithTimeout(t.Context(), 20*time.Second)
	defer stop()
	revoke := sync.OnceValue(func() error { return a.RevokeToken(ctx, "read") })
	if err := reader.Logs(ctx, "clock", snapops.LogQuery{Lines: 1, Follow: true}, func(snapops.LogLine) error { return revoke() }); err != nil {
		t.Errorf("the stream ended only with %v", err)
	}
	if _, err := reader.Session(t.Context()); err == nil {
		t.Error("the stream ended before the token was revoked")
	}
}

func TestWhatWasRevokedOrRemovedStaysSoAfterARestart(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	const ada = `{"name":"ada","password":"password"`
	a.Call(a.Admin, "POST", authPath+"accounts", ada+`,"scopes":["read"]}`).Expect(201)
	var session client.NewToken
	a.Call("", "POST", authPath+"login", ada+`}`).Expect(201).Decode(&session)
	key := a.Token("read")
	must(t, errors.Join(a.RevokeToken(t.Context(), "read"), a.RemoveAccount(t.Context(), "ada")))
	for range 2 {
		a.Call(key, "GET", packagesPath, "").Expect(401)
		a.Call(session.Secret, "GET", packagesPath, "").Expect(401)
		a.Call("", "POST", authPath+"login", ada+`}`).Expect(403)
		a.Restart()
	}
}

func TestAnAccountStaysWhileItsPinsCannotBeRemoved(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) { writeFile(t, filepath.Join(config.StateDir, "pins", "pins.db"), "damaged") })
	a.Call(a.Admin, "POST", authPath+"accounts", `{"name":"ada","password":"password","scopes":["pin"]}`).Expect(201)
	a.Call(a.Admin, "DELETE", authPath+"accounts/ada", "").Expect(503, "so it stays")
	a.Config.Pins.Enabled = false
	a.Restart()
	a.Call(a.Admin, "DELETE", authPath+"accounts/ada", "").Expect(204)
}
