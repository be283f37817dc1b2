package agent_test

import (
	"bufio"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"go.uber.org/goleak"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const authPath = "/api/v2/auth/"

func TestACodePairsOnceHoweverItIsTyped(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	code, err := a.NewPairingCode(t.Context(), []string{"read"})
	if err != nil {
		t.Fatal(err)
	}
	typed := `{"code":" ` + strings.ToLower(strings.NewReplacer("-", " ", "0", "O", "1", "l").Replace(code.Code)) + `"}`
	var token client.NewToken
	a.Call("", "POST", authPath+"pair", typed).Expect(201).Decode(&token)
	a.Call("", "POST", authPath+"pair", typed).Expect(403, "bad-credentials")
	a.Restart()
	a.Call(token.Secret, "GET", packagesPath, "").Expect(200)
	a.Call(token.Secret, "PUT", packagesPath+"any", "").Expect(403)
	if stored, err := os.ReadFile(filepath.Join(a.Config.StateDir, "auth", "auth.db")); err != nil || strings.Contains(string(stored), token.Secret) {
		t.Errorf("the secret is on disk, or the store is not (%v)", err)
	}
}

func TestAPresetCodeWorksOnlyWhileThereIsNoAdmin(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) { config.PairingCode = "shop-front-7" })
	const typed = `{"code":"SHOP FRONT 7"}`
	a.Call("", "POST", authPath+"pair", typed).Expect(403)
	a.Call(a.Admin, "DELETE", authPath+"session", "").Expect(204)
	a.Restart()
	a.Call("", "POST", authPath+"pair", typed).Expect(201, `"admin"`)
	if strings.Contains(strings.ToLower(a.Console.String()), "front") {
		t.Errorf("the preset code was printed: %s", a.Console)
	}
}

func TestGuessesAreLimited(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	for range 10 {
		a.Call("", "POST", authPath+"pair", `{"code":"wrong"}`).Expect(403)
	}
	if a.Call("", "POST", authPath+"login", `{"name":"x","password":"y"}`).Expect(429).Header.Get("Retry-After") == "" {
		t.Error("the refusal does not say when to retry")
	}
	a.Call(a.Admin, "GET", packagesPath, "").Expect(200)
}

func TestChangingAnAccountEndsItsSessionsAndStreams(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Call(a.Admin, "POST", authPath+"accounts", `{"name":"Shop","password":"short","scopes":["read"]}`).Expect(400, "password")
	a.Call(a.Admin, "POST", authPath+"accounts", `{"name":"Shop","password":"long enough","scopes":["root"]}`).Expect(400, "root")
	a.Call(a.Admin, "POST", authPath+"accounts", `{"name":"Shop","password":"long enough","scopes":["Read, pin"]}`).Expect(201, `["pin","read"]`)
	a.Call("", "POST", authPath+"login", `{"name":"shop","password":"long enougH"}`).Expect(403)
	var token client.NewToken
	a.Call("", "POST", authPath+"login", `{"name":" SHOP ","password":"long enough"}`).Expect(201).Decode(&token)

	session := client.New(a.URL, token.Secret, &http.Transport{DisableKeepAlives: true})
	err := session.Events(t.Context(), func(event client.Event) error {
		switch event.Topic {
		case "ready":
			a.Token("read")
			a.Call(a.Admin, "PATCH", authPath+"accounts/shop", `{"password":"another one"}`).Expect(200)
		case "auth", "audit":
			t.Errorf("a session without the admin scope heard of %s", event.Topic)
		}
		return nil
	})
	if !errors.Is(err, client.ErrUnreachable) {
		t.Errorf("the stream ended with %v", err)
	}
	a.Call(token.Secret, "GET", packagesPath, "").Expect(401)
}

func TestOnePortSpeaksHTTPSWithALastingCertificate(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	certificate := func() string {
		browser := http.Client{Transport: &http.Transport{DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
		response, err := browser.Get(strings.Replace(a.URL, "http:", "https:", 1))
		if err != nil {
			t.Fatal(err)
		}
		defer response.Body.Close()
		if policy := response.Header.Get("Content-Security-Policy"); response.StatusCode != http.StatusOK || !strings.Contains(policy, "default-src 'none'") {
			t.Errorf("the page is %s, with the policy %q", response.Status, policy)
		}
		return string(response.TLS.PeerCertificates[0].Raw)
	}
	first := certificate()
	a.Restart()
	if certificate() != first {
		t.Error("the certificate changed")
	}
}

func TestOneDamagedStoreLeavesTheOthersWorking(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	if err := agent.Run(t.Context(), a.Config); err == nil || !strings.Contains(err.Error(), a.Config.StateDir) {
		t.Errorf("a second agent got %v", err)
	}
	a.Stop()
	choices := filepath.Join(a.Config.StateDir, "packages", "choices.json")
	if err := os.WriteFile(choices, []byte(`{"format":99}`), 0o600); err != nil {
		t.Fatal(err)
	}
	a.Restart()
	a.Call(a.Admin, "GET", packagesPath, "").Expect(503, "format 99", "newer webdm")
	a.Call("", "GET", "/healthz", "").Expect(200, `"down":["packages"]`)
	a.Call(a.Admin, "GET", "/api/v2/audit", "").Expect(200)
	if err := os.Remove(choices); err != nil {
		t.Fatal(err)
	}
	agenttest.Eventually(t, "the service recovers", func() bool { return a.Call(a.Admin, "GET", packagesPath, "").Status == http.StatusOK })
}

func TestBodiesHaveLimits(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Call("", "POST", authPath+"pair", strings.Repeat(" ", 17<<10)).Expect(413, "16384")
	a.Call("", "POST", authPath+"pair", strings.Repeat("[", 65)).Expect(400, "64 levels")
	a.Call("", "POST", authPath+"pair", `{"code":7}`).Expect(400, "number")
	a.Call("", "GET", "/healthz", "", "X-Padding", strings.Repeat("x", 40<<10)).Expect(431)
	if allowed := a.Call(a.Admin, "POST", packagesPath+"any", "").Expect(405).Header.Get("Allow"); allowed != "DELETE, GET, HEAD, PATCH, PUT, UPGRADE" {
		t.Errorf("Allow is %q", allowed)
	}
}

// Python's clients, among others, send the whole body before they read anything.
func TestARefusalReachesAClientThatIsStillSending(t *testing.T) {
	a, body := agenttest.Start(t), strings.Repeat("x", 8<<20)
	for path, want := range map[string]int{"/nowhere": 404, "/api/v1/pilet": 401, authPath + "pair": 413} {
		for _, closing := range []bool{true, false} {
			for _, length := range []int64{int64(len(body)), -1} {
				request, _ := http.NewRequest(http.MethodPost, a.URL+path, strings.NewReader(body))
				request.Close, request.ContentLength = closing, length
				conn, err := net.Dial("tcp", request.Host)
				if err != nil {
					t.Fatal(err)
				}
				var response *http.Response
				if err = request.Write(conn); err == nil {
					response, err = http.ReadResponse(bufio.NewReader(conn), request)
				}
				if err != nil || response.StatusCode != want {
					t.Errorf("%s, closing %v, length %d: got %v (%v), want %d", path, closing, length, response, err, want)
				}
				_ = conn.Close()
			}
		}
	}
}
