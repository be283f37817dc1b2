package agent_test

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

func TestARefusedNameGetsAPageAndCanBeAllowed(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	host, _ := os.Hostname()
	label, _, _ := strings.Cut(host, ".")
	for _, suffix := range []string{"fritz.box", "home", "localdomain", "tail1234.ts.net."} {
		a.Call("", "GET", "/", "", "Host", strings.ToUpper(label)+"."+suffix+":4200").Expect(http.StatusOK)
	}
	name := strings.ToLower(label) + ".attacker.example"
	a.Call("", "GET", "/", "", "Host", name).Expect(http.StatusMisdirectedRequest, `"kind":"unknown-host"`)
	a.Call("", "GET", "/", "", "Host", name+":4200", "Accept", "text/html,*/*").Expect(http.StatusMisdirectedRequest, "<h1>", "sudo webdm names allow "+name+"<")
	a.Call("", "GET", "/", "", "Host", "a;reboot", "Accept", "text/html").Expect(http.StatusMisdirectedRequest, "names allow NAME<")

	a.Call(a.Admin, "POST", "/api/v2/names", `{"name":"https://`+name+`/"}`).Expect(http.StatusOK)
	a.Restart()
	a.Call(a.Admin, "POST", authPath+"codes", "", "Host", name, "Origin", "http://"+name).Expect(http.StatusCreated)
	a.Call(a.Admin, "DELETE", "/api/v2/names/"+name, "").Expect(http.StatusOK)
	a.Call("", "GET", "/", "", "Host", name).Expect(http.StatusMisdirectedRequest)
}

func TestForwardedHeadersCountOnlyFromATrustedProxy(t *testing.T) {
	t.Parallel()
	seenAs := func(a *agenttest.Agent, forwardedFor ...string) string {
		var headers []string
		for _, line := range forwardedFor {
			headers = append(headers, "X-Forwarded-For", line)
		}
		var names client.Names
		a.Call(a.Admin, "GET", "/api/v2/names", "", headers...).Expect(http.StatusOK).Decode(&names)
		return fmt.Sprint(names.Caller, " ", names.UntrustedProxy)
	}
	link := func(a *agenttest.Agent) string {
		var code struct{ Links []string }
		a.Call(a.Admin, "POST", authPath+"codes", "", "X-Forwarded-For", "192.0.2.7", "X-Forwarded-Host", "kiosk.example", "X-Forwarded-Proto", "https").Decode(&code)
		origin, _, _ := strings.Cut(code.Links[0], "/#/")
		return origin
	}
	a := agenttest.Start(t, func(config *agent.Config) { config.AllowedHosts = []string{"kiosk.example"} })
	if got := seenAs(a, "192.0.2.7") + " " + link(a); got != "127.0.0.1 true "+a.URL {
		t.Errorf("with no trusted proxy: %s", got)
	}

	a.Config.TrustedProxies = []string{"LocalHost", "10.0.0.0/8"}
	a.Restart()
	if got := link(a); got != "https://kiosk.example" {
		t.Errorf("the link is at %s", got)
	}
	for lines, want := range map[string]string{
		"192.0.2.7": "192.0.2.7", "203.0.113.1, 192.0.2.7": "192.0.2.7", "203.0.113.1\n192.0.2.7,10.1.1.1": "192.0.2.7",
		"[2001:db8::7]:5000": "2001:db8::7", "::ffff:192.0.2.7": "192.0.2.7", "192.0.2.7, unknown": "127.0.0.1", "": "127.0.0.1",
	} {
		if got := seenAs(a, strings.Split(lines, "\n")...); got != want+" false" {
			t.Errorf("X-Forwarded-For: %q is seen as %s", lines, got)
		}
	}
	a.Call("", "GET", "/", "", "X-Forwarded-Host", "rebound.example").Expect(http.StatusMisdirectedRequest)
	a.Call("", "GET", "/", "", "Host", "rebound.example", "X-Forwarded-Host", "localhost").Expect(http.StatusMisdirectedRequest)

	a.Config.TrustedProxies = []string{"proxy.example"}
	if err := a.Config.Validate(); err == nil || !strings.Contains(err.Error(), `trusted_proxies cannot have "proxy.example"`) {
		t.Errorf("a name as a trusted proxy: %v", err)
	}
}

func TestAMountThatIsAlsoTheStartOfRoutesHidesNone(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) { config.PublicURL = "https://shop.example/api/" })
	for path, want := range map[string]int{"/api": 200, "/api/": 200, "/api/healthz": 200, "/api/api/v2/agent": 200, "/api/v2/agent": 200, "/apihealthz": 404} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, a.URL+path, nil)
		request.Header.Set("Authorization", "Bearer "+a.Admin)
		response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
		if err != nil {
			t.Fatal(err)
		}
		if _ = response.Body.Close(); response.StatusCode != want {
			t.Errorf("GET %s = %d", path, response.StatusCode)
		}
	}
	a.Call("", "GET", "/", "").Expect(http.StatusOK, `src="assets/app.js"`)
	a.Call("", "GET", "/", "", "Host", "shop.example").Expect(http.StatusOK, `src="/api/assets/app.js"`)
	const list = "/api/v2/packages/?page=1"
	for host, want := range map[string]string{"shop.example": "</api/api/v2/", "shop.example:4200": "</api/v2/"} {
		if links := a.Call(a.Admin, "GET", list, "", "Host", host).Header.Get("Link"); !strings.HasPrefix(links, want) {
			t.Errorf("at %s, the links are %s", host, links)
		}
	}
}

func TestTheProxysPasswordIsKeptButNeverShown(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) {
		config.Proxy = agent.ProxyConfig{URL: "set.example:1", NoProxy: []string{"a.example"}}
	})
	const path = "/api/v2/proxy"
	a.Call(a.Admin, "PATCH", path, `{"url":"ftp://x"}`).Expect(http.StatusBadRequest, "http://")
	a.Call(a.Admin, "PATCH", path, `{"url":" me:secret@own.example:2 "}`).Expect(http.StatusOK)
	a.Restart()
	a.Call(a.Admin, "GET", path, "").Expect(http.StatusOK, `{"https":"http://own.example:2","http":"http://own.example:2","no_proxy":["a.example"],"from":"owner"}`)
	a.Call(a.Admin, "PATCH", path, `{"url":"","no_proxy":["b.example, 10.0.0.0/8"]}`).Expect(http.StatusOK, "set.example:1", `["b.example","10.0.0.0/8"]`, `"settings"`)
}

func TestOneClientsStalledBodiesHoldUpNoOther(t *testing.T) {
	// Not parallel, since the turns for large JSON bodies are the whole process's.
	a := agenttest.Start(t)
	stalling := a.Token("admin")
	padding := strings.Repeat(" ", 20<<10)
	for _, c := range []struct {
		path, contentType, body string
		turns, status           int
	}{
		{authPath + "codes", "application/json", "{}" + padding, 4, http.StatusCreated},
		{"/data/contents", "application/json", `{"contents":[{"ref":"local:a","title":"A"}]}`, 2, http.StatusOK},
		{"/api/v1/pilet", "multipart/form-data; boundary=x", "--x--\r\n", 8, http.StatusBadRequest},
	} {
		for range c.turns {
			conn, err := net.Dial("tcp", strings.TrimPrefix(a.URL, "http://"))
			if err != nil {
				t.Fatal(err)
			}
			defer conn.Close()
			_, _ = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\nContent-Type: %s\r\nContent-Length: 100000\r\nExpect: 100-continue\r\n\r\n",
				c.path, stalling, c.contentType)
			// The agent asks for the body once the request has its turn.
			answer := make([]byte, 100)
			if _, _ = conn.Read(answer); !strings.HasPrefix(string(answer), "HTTP/1.1 100") {
				t.Fatalf("POST %s: %s", c.path, answer)
			}
			// Were the other client served only because these were cut off, they would have an answer by then.
			defer func() {
				_ = conn.SetReadDeadline(time.Now().Add(10 * time.Millisecond))
				if n, _ := conn.Read(answer); n > 0 {
					t.Errorf("POST %s had to end first: %s", c.path, answer)
				}
			}()
		}
		a.Call(a.Admin, "POST", c.path, c.body, "Content-Type", c.contentType).Expect(c.status)
	}
}
