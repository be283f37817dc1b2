package upstream

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"testing"

	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/services/feed/pack"
)

// The proxy here passes nothing on, and the guard refuses before it connects, so no request leaves this test.
func TestWhatAProxyIsAskedForOnAnUpstreamsWord(t *testing.T) {
	asked := make(chan string, 1)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked <- r.Method + " " + r.RequestURI
		w.WriteHeader(http.StatusTeapot)
	}))
	defer proxy.Close()
	client, err := NewClient(Source{URL: "http://feed.example/"}, "", Patience, func() outbound.Settings {
		return outbound.Settings{URL: proxy.URL, NoProxy: []string{"none"}}
	})
	if err != nil {
		t.Fatal(err)
	}
	defer client.Close()
	client.ways.lookup = func(_ context.Context, _, host string) ([]netip.Addr, error) {
		if host == "cdn.example" {
			return []netip.Addr{netip.MustParseAddr("192.0.2.7")}, nil
		}
		return nil, errors.New("no such host")
	}
	for _, c := range [][2]string{
		{"http://feed.example/a", "GET http://feed.example/a"},
		{"https://hidden.example/a", "CONNECT hidden.example:443"},
		{"http://192.0.2.9/a", "GET http://192.0.2.9/a"},
		{"http://cdn.example/a", "CONNECT 192.0.2.7:80"},
		{"http://hidden.example/a", "cannot look up"},
		{"http://feed.example:81/a", "cannot look up"},
		{"https://2130706433/a", "cannot look up"},
		{"https://0x7f.1/a", "cannot look up"},
		{"https://１２７.０.０.１/a", "is a loopback address"},
		{proxy.URL + "/a", "is a loopback address"},
	} {
		target, _ := url.Parse(c[0])
		_, err := client.get(t.Context(), target, pack.Source{})
		got := err.Error()
		if len(asked) > 0 {
			got = <-asked
		}
		if !strings.Contains(got, c[1]) {
			t.Errorf("%s: got %q, want %q", c[0], got, c[1])
		}
	}

	client.ways.lookup = func(context.Context, string, string) ([]netip.Addr, error) {
		return []netip.Addr{netip.MustParseAddr("192.0.2.7"), netip.MustParseAddr("169.254.7.7")}, nil
	}
	transport, err := client.ways.choose(t.Context(), &url.URL{Scheme: "https", Host: "both.example"})
	if err != nil || transport.Proxy != nil {
		t.Errorf("a name with a link-local address is left to the proxy (%v)", err)
	}
}
