package agent_test

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops"
)

// loginOfAda makes the account ada, which may do everything, and gives a token of hers.
func loginOfAda(a *agenttest.Agent) string {
	a.Call(a.Admin, "POST", authPath+"accounts", `{"name":"ada","password":"password","scopes":["admin"]}`).Expect(201)
	return field(a.Call("", "POST", authPath+"login", `{"name":"ada","password":"password"}`).Expect(201), "token")
}

func briefToken(a *agenttest.Agent, seconds int) string {
	return field(a.Call(a.Admin, "POST", authPath+"tokens", fmt.Sprintf(`{"name":"brief","scopes":["admin"],"expires_in":%d}`, seconds)).Expect(201), "token")
}

// write is a change that a request makes, and where it shows.
type write struct{ name, request, headers, body, shownAt, shownAs string }

func writesOfEveryAPI() []write {
	const json = "Content-Type: application/json\r\n"
	key := strings.Repeat("ab", 32)
	return []write{
		{"ours", "POST " + authPath + "tokens", json, `{"name":"back door","scopes":["admin"]}`, authPath + "tokens", "back door"},
		{"Piral", "POST /api/v1/pilet", "Content-Type: multipart/form-data; boundary=x\r\n",
			"--x\r\nContent-Disposition: form-data; name=file\r\n\r\n" + piletTarball("menu", "1.0.0").String() + "\r\n--x--\r\n", "/api/v1/pilet", "menu"},
		{"Dat", "POST /v1/dats/add", json, `{"url":"dat://` + key + `"}`, "/api/v2/pins", key},
		{"Underlay", "PUT /underlay/lunch.txt", "Content-Type: text/plain\r\nLink: <http://underlay.org/ns#File>; rel=\"type\"\r\n", "soup and bread", "/api/v2/content", "lunch.txt"},
		{"data", "POST /data/contents", json, `{"contents":[{"owner":"local","name":"film","title":"Winter"}]}`, "/data/contents?owner=local", "Winter"},
	}
}

// inFlight is a request that the agent has let in, and whose body it waits for.
type inFlight struct {
	net.Conn
	answers *bufio.Reader
	t       *testing.T
}

func (w write) begin(t *testing.T, a *agenttest.Agent, token string) inFlight {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(a.URL, "http://"))
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	must(t, conn.SetDeadline(time.Now().Add(20*time.Second)))
	f := inFlight{conn, bufio.NewReader(conn), t}
	f.send(fmt.Sprintf("%s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nExpect: 100-continue\r\n%sContent-Length: %d\r\n\r\n", w.request, token, w.headers, len(w.body)))
	if status := f.status(); status != http.StatusContinue {
		t.Fatalf("%s: the request began with %d", w.name, status)
	}
	return f
}

func (f inFlight) send(text string) { _, _ = io.WriteString(f, text) }

func (f inFlight) status() int {
	f.t.Helper()
	answer, err := http.ReadResponse(f.answers, nil)
	must(f.t, err)
	return answer.StatusCode
}

func (w write) tookEffect(a *agenttest.Agent) bool {
	return strings.Contains(a.Call(a.Admin, "GET", w.shownAt, "").Expect(200).Body, w.shownAs)
}

func TestHoweverATokenEndsAllThatItBeganEndsToo(t *testing.T) {
	t.Parallel()
	for name, end := range map[string]func(a *agenttest.Agent, token string){
		"revoked":    func(a *agenttest.Agent, _ string) { a.Call(a.Admin, "DELETE", authPath+"tokens/ada", "").Expect(204) },
		"signed out": func(a *agenttest.Agent, token string) { a.Call(token, "DELETE", authPath+"session", "").Expect(204) },
		"logged out": func(a *agenttest.Agent, token string) { a.Call(token, "POST", "/v1/accounts/logout", "").Expect(200) },
		"account removed": func(a *agenttest.Agent, token string) {
			a.Call(token, "DELETE", authPath+"accounts/ada", "").Expect(204)
		},
		"new password": func(a *agenttest.Agent, token string) {
			a.Call(token, "PATCH", authPath+"accounts/ada", `{"password":"another one"}`).Expect(200)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			a := agenttest.Start(t, pinsOnLoopback)
			token := loginOfAda(a)
			hers, others := a.Call(token, "POST", authPath+"codes", "").Expect(201), a.Call(a.Admin, "POST", authPath+"codes", "").Expect(201)
			made := field(a.Call(token, "POST", authPath+"tokens", `{"name":"made","scopes":["read"]}`).Expect(201), "token")
			writes, requests := writesOfEveryAPI(), []inFlight{}
			for i, w := range writes {
				requests = append(requests, w.begin(t, a, token))
				requests[i].send(w.body[:len(w.body)/2])
			}
			end(a, token)
			for i, w := range writes {
				requests[i].send(w.body[len(w.body)/2:])
				if status := requests[i].status(); status != http.StatusUnauthorized || w.tookEffect(a) {
					t.Errorf("%s: the rest of the request got %d, and its taking effect is %v", w.name, status, w.tookEffect(a))
				}
			}
			a.Call("", "POST", authPath+"pair", `{"code":"`+field(hers, "code")+`"}`).Expect(403)
			a.Call("", "POST", authPath+"pair", `{"code":"`+field(others, "code")+`"}`).Expect(201)
			a.Call(made, "GET", packagesPath, "").Expect(200)

			for _, w := range writes {
				request := w.begin(t, a, a.Admin)
				if request.send(w.body); request.status() >= http.StatusMultipleChoices || !w.tookEffect(a) {
					t.Errorf("%s: the request fails with a good token too", w.name)
				}
			}
		})
	}
}

func TestExpiryEndsCodesLogsEventsAndSilentUploads(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	installRunning(t, a, "clock")
	token := briefToken(a, 4)
	code := field(a.Call(token, "POST", authPath+"codes", "").Expect(201), "code")
	silent := writesOfEveryAPI()[0].begin(t, a, token)
	holder := client.New(a.URL, token, &http.Transport{DisableKeepAlives: true})
	ctx, stop := context.WithTimeout(t.Context(), 15*time.Second)
	defer stop()
	events := make(chan error)
	go func() { events <- holder.Events(ctx, func(client.Event) error { return nil }) }()
	logs := holder.Logs(ctx, "clock", snapops.LogQuery{Lines: 1, Follow: true}, func(snapops.LogLine) error { return nil })
	if err := <-events; logs != nil || !errors.Is(err, client.ErrUnreachable) || ctx.Err() != nil {
		t.Fatalf("the log ended with %v, and the events with %v", logs, err)
	}
	if status := silent.status(); status != http.StatusUnauthorized {
		t.Errorf("the upload got %d", status)
	}
	a.Call("", "POST", authPath+"pair", `{"code":"`+code+`"}`).Expect(403)
}

// A snapshot pauses every database, which holds each request between its last byte and its commit.
func TestARequestWhoseTokenEndsAfterItsLastByteTakesNoEffect(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, pinsOnLoopback)
	writes, requests := writesOfEveryAPI(), []inFlight{}
	for _, w := range writes {
		w.tookEffect(a) // Its service has opened.
	}
	token := briefToken(a, 3)
	for _, w := range writes {
		requests = append(requests, w.begin(t, a, token))
	}
	release, err := storage.TakeSnapshot(a.Config.StateDir, t.TempDir(), []storage.Store{{Snapshot: func(*storage.Snapshot) error {
		for i, w := range writes {
			requests[i].send(w.body)
		}
		agenttest.Eventually(t, "the token expires", func() bool { return a.Call(token, "GET", authPath+"session", "").Status == http.StatusUnauthorized })
		return nil
	}}})
	must(t, err)
	release()
	for i, w := range writes {
		if status := requests[i].status(); status != http.StatusUnauthorized || w.tookEffect(a) {
			t.Errorf("%s: the request got %d, and its taking effect is %v", w.name, status, w.tookEffect(a))
		}
	}
}

func TestRevokingATokenCutsOffItsDownload(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) { config.Underlay.Public = false })
	_, err := a.PutResource(t.Context(), "film", client.ResourceBody{Kind: client.ResourceFile, ContentType: "video/mp4", Content: strings.NewReader(strings.Repeat("x", 24<<20))})
	must(t, err)
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, a.URL+"/underlay/film", nil)
	must(t, err)
	request.Header.Set("Authorization", "Bearer "+a.Token("content"))
	answer, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
	must(t, err)
	defer answer.Body.Close()
	must(t, a.RevokeToken(t.Context(), "content"))
	if got, err := io.Copy(io.Discard, answer.Body); answer.StatusCode != http.StatusOK || err == nil {
		t.Errorf("the download gave %d and all of its %d bytes", answer.StatusCode, got)
	}
}

func TestARestoreWhoseTokenIsRevokedTakesNoEffect(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	token := loginOfAda(a)
	// It would bring the revoked token back.
	restore := write{name: "restore", request: "POST /api/v2/restore", body: backUp(t, a)}
	request, last := restore.begin(t, a, token), len(restore.body)-1
	request.send(restore.body[:last])
	must(t, a.RevokeToken(t.Context(), "ada"))
	if request.send(restore.body[last:]); request.status() != http.StatusUnauthorized {
		t.Error("the restore was not refused")
	}
	a.Restart()
	a.Call(token, "GET", authPath+"session", "").Expect(401)
}
