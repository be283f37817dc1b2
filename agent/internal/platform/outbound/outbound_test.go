package outbound

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func setEnvironment(t *testing.T, variables map[string]string) {
	for _, name := range []string{"HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY"} {
		t.Setenv(name, variables[name])
		t.Setenv(strings.ToLower(name), variables[strings.ToLower(name)])
	}
}

func TestWhichWayATargetGoes(t *testing.T) {
	both := map[string]string{"HTTPS_PROXY": "secure:1", "http_proxy": " http://plain:2/ ", "no_proxy": "a.example; .b.example 192.0.2.0/28,c.example:8443"}
	for _, c := range []struct {
		environment map[string]string
		settings    Settings
		ways        map[string]string
	}{
		{nil, Settings{}, map[string]string{"https://x.example": ""}},
		{map[string]string{"HTTPS_PROXY": "secure:1"}, Settings{}, map[string]string{"https://x.example": "http://secure:1", "http://x.example": ""}},
		{both, Settings{}, map[string]string{
			"https://x.example": "http://secure:1", "http://x.example": "http://plain:2", "https://192.0.2.99": "http://secure:1",
			"https://A.example": "", "https://in.a.example": "", "https://in.b.example": "", "https://192.0.2.3": "",
			"https://c.example:8443": "", "https://c.example": "http://secure:1",
			"http://localhost": "", "http://App.LOCALHOST.": "", "http://127.0.0.9": "", "http://[::ffff:127.0.0.1]": "", "http://0.0.0.0": "",
			"http://169.254.7.7": "", "http://[fe80::1%25eth0]": "", "http://nas.local": "", "http://nas.corp.local": "http://plain:2",
		}},
		{both, Settings{URL: "SOCKS5://set:3"}, map[string]string{"http://x.example": "socks5://set:3", "https://a.example": ""}},
		{both, Settings{NoProxy: []string{"x.example"}}, map[string]string{"https://x.example": "", "https://a.example": "http://secure:1"}},
		{both, Settings{NoProxy: []string{"*"}}, map[string]string{"https://x.example": ""}},
		{both, Settings{URL: " Off"}, map[string]string{"https://x.example": ""}},
	} {
		setEnvironment(t, c.environment)
		if err := c.settings.Normalise(); err != nil {
			t.Fatal(err)
		}
		for target, want := range c.ways {
			address, _ := url.Parse(target)
			if via, err := Proxy(func() Settings { return c.settings }).For(address); err != nil || Describe(via) != want {
				t.Errorf("with %v and %+v, %s goes through %q (%v), want %q", c.environment, c.settings, target, Describe(via), err, want)
			}
		}
	}
}

func TestABadProxyIsNamedWithoutItsPassword(t *testing.T) {
	for _, text := range []string{"ftp://me:secret@proxy", "http://me:secret/x@proxy", "http://me:secret@", "me:secret@proxy:99999", "http://me:secret@proxy/proxy.pac"} {
		if err := (&Settings{URL: text}).Normalise(); err == nil || !strings.Contains(err.Error(), "proxy.url") || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: %v", text, err)
		}
		setEnvironment(t, map[string]string{"HTTPS_PROXY": text})
		if _, err := Proxy(nil).For(&url.URL{Scheme: "https", Host: "x.example"}); err == nil || !strings.Contains(err.Error(), "HTTPS_PROXY") || strings.Contains(err.Error(), "secret") {
			t.Errorf("HTTPS_PROXY=%s: %v", text, err)
		}
	}
	for _, entry := range []string{"http://a.example", "192.168.*", "10.0.0.0/99"} {
		if err := (&Settings{NoProxy: []string{entry}}).Normalise(); err == nil || !strings.Contains(err.Error(), entry) {
			t.Errorf("%s: %v", entry, err)
		}
	}
}

func TestTidySettingsStayAsTheyAre(t *testing.T) {
	piece := rapid.SampledFrom([]string{"http://", "SOCKS5://", "a", "B", ":", "80", "@", "/", "%2F", "%", "[::1]", " ", "#", "?", "off"})
	rapid.Check(t, func(t *rapid.T) {
		first := Settings{URL: strings.Join(rapid.SliceOfN(piece, 0, 7).Draw(t, "pieces"), "")}
		if first.Normalise() != nil {
			return
		}
		if again := first; again.Normalise() != nil || again.URL != first.URL {
			t.Fatalf("%q became %q", first.URL, again.URL)
		}
	})
}

// The real proxies are in e2e/proxies. This one shows what they do only by chance.
func TestATunnelKeepsWordsThatComeWithTheProxysAnswer(t *testing.T) {
	for answer, want := range map[string]string{
		"HTTP/1.0 200 OK\r\nVia: a\r\n\r\nINFO {}": "INFO {}",
		"HTTP/1.1 200 OK\n\nINFO {}":               "INFO {}",
		"HTTP/1.1 407 No\r\n\r\n":                  "check the user and password",
		"HTTP/1.1 403 No\r\n\r\n":                  "answered 403 when asked for nats.example:4222: have it allow that host and port",
		"SSH-2.0-OpenSSH\r\n\r\n":                  "not HTTP",
		strings.Repeat("x", 2*maxAnswer):           "does not end",
	} {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		go func() {
			defer listener.Close()
			if conn, err := listener.Accept(); err == nil {
				_, _ = http.ReadRequest(bufio.NewReader(conn))
				_, _ = io.WriteString(conn, answer)
				_ = conn.Close()
			}
		}()
		proxy := Proxy(func() Settings {
			return Settings{URL: "me:secret@" + listener.Addr().String(), NoProxy: []string{"none"}}
		})
		var got []byte
		if conn, err := proxy.Dial(t.Context(), new(net.Dialer), "nats.example:4222"); err != nil {
			got = []byte(err.Error())
		} else {
			got, _ = io.ReadAll(conn)
			_ = conn.Close()
		}
		if !strings.Contains(string(got), want) || strings.Contains(string(got), "secret") {
			t.Errorf("after %.40q: got %q, want %q", answer, got, want)
		}
	}
}
