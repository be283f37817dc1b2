package agent_test

import (
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

func TestAnOriginIncludesItsPortAndScheme(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) {
		config.AllowedHosts, config.PublicURL = []string{"kiosk.example", "Till.example:8443", "[fd00::1]"}, "https://shop.example/admin/"
	})
	own := strings.TrimPrefix(a.URL, "http://")
	for _, c := range []struct {
		what, origin, host string
		status             int
		more               []string
	}{
		{"the page", a.URL, own, 201, nil},
		{"the page, by a listed name", "http://kiosk.example:4200", "KIOSK.example:4200", 201, nil},
		{"a proxy that keeps Host", "https://kiosk.example", "kiosk.example", 201, nil},
		{"a proxy that keeps Host and its port", "https://kiosk.example:9443", "kiosk.example:9443", 201, nil},
		{"a proxy that spells the default port", "https://kiosk.example", "kiosk.example:443", 201, nil},
		{"a proxy that replaces Host", "https://kiosk.example", own, 201, nil},
		{"a plain proxy that replaces Host", "http://kiosk.example", own, 201, nil},
		{"a proxy at an IPv6 address", "https://[fd00::1]", own, 201, nil},
		{"a proxy that passes the first Host on", "http://kiosk.example:8080", own, 201, []string{"X-Forwarded-Host", "kiosk.example:8080, inner"}},
		{"a proxy that passes the port on", "http://kiosk.example:8080", "kiosk.example", 201, []string{"X-Forwarded-Port", "8080"}},
		{"a proxy that drops the port, as the browser can tell", "https://kiosk.example:9443", "kiosk.example", 201, []string{"Sec-Fetch-Site", "same-origin"}},
		{"a proxy that serves plain HTTP too", "http://shop.example", "shop.example", 201, []string{"X-Forwarded-Proto", "http"}},
		{"public_url", "https://shop.example", own, 201, nil},
		{"a listed port", "https://till.example:8443", own, 201, nil},

		{"another port of a listed name", "http://kiosk.example:8080", own, 403, nil},
		{"an app beside the page", "http://kiosk.example:8080", "kiosk.example:4200", 403, nil},
		{"an app on port 80 beside the page", "http://kiosk.example", "kiosk.example:4200", 403, nil},
		{"an app beside the proxy", "http://kiosk.example:8080", "kiosk.example", 403, nil},
		{"an app on port 80 beside an HTTPS proxy", "http://kiosk.example", "kiosk.example", 403, []string{"X-Forwarded-Proto", "https"}},
		{"the same, as the browser can tell", "http://kiosk.example", "kiosk.example", 403, []string{"Sec-Fetch-Site", "cross-site"}},
		{"another port of public_url", "https://shop.example:8443", own, 403, nil},
		{"another scheme of public_url", "http://shop.example", own, 403, nil},
		{"the same, with Host kept", "http://shop.example", "shop.example", 403, nil},
		{"another port than the listed one", "https://till.example", own, 403, nil},
		{"another scheme of the page", "https://" + own, own, 403, nil},
		{"a rebound name behind a proxy", "https://other.example", own, 403, []string{"Sec-Fetch-Site", "same-origin", "X-Forwarded-Host", "other.example"}},
		{"a scheme that is not the web's", "app://" + own, own, 403, nil},
		{"a sandboxed page", "null", own, 403, nil},
	} {
		if got := a.Call(a.Admin, "POST", authPath+"codes", "", append(c.more, "Origin", c.origin, "Host", c.host)...); got.Status != c.status {
			t.Errorf("%s: got %d, want %d", c.what, got.Status, c.status)
		}
	}
}
