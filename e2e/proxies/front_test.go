//go:build e2e

package proxies

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

const deviceAddress, phoneAddress, guesserAddress = "192.0.2.10", "192.0.2.20", "192.0.2.30"

// everySite is set by "make e2e-proxies". Without it, one site of each proxy is tried.
var everySite bool

// documented gives the manual's blocks in one language.
func documented(t *testing.T, language string) (blocks []string) {
	page, err := os.ReadFile(rig.Path("docs", "how-to", "use-a-proxy.md"))
	rig.Must(t, err)
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllSubmatch(page, -1) {
		blocks = append(blocks, string(match[1]))
	}
	return blocks
}

// site is one agent behind one of a proxy's ports.
type site struct {
	Name, URL, Link string
	// bare is set where the proxy passes nothing on and keeps its usual limits.
	bare  bool
	agent *rig.Agent
}

func startSites(t *testing.T, device *rig.Host) (sites []*site) {
	dir := t.TempDir()
	certificate, key := rig.Certificate(t, "kiosk.example")
	add := func(name, scheme, path, snippet string) (port int, config string) {
		port, listen := 8440+len(sites), fmt.Sprint("127.0.0.1:", 4300+len(sites))
		s := &site{Name: name, URL: fmt.Sprint(scheme, "://kiosk.example:", port, path)}
		settings := strings.Replace(documented(t, "yaml")[0], "https://kiosk.example.org/webdm", s.URL, 1)
		s.agent = rig.NewAgent(t, device, "WEBDM_LISTEN="+listen, "WEBDM_MDNS_ENABLED=false", "WEBDM_PACKAGES_SETTLE=0s", "WEBDM_CONFIG="+write(t, dir+"/"+name+".yaml", settings))
		s.agent.Process, sites = rig.Start(t, s.agent.Command("serve")), append(sites, s)
		return port, strings.ReplaceAll(snippet, "127.0.0.1:4200", listen)
	}
	nginx, caddy := documented(t, "nginx"), documented(t, "caddyfile")
	nginxConfig := fmt.Sprintf("daemon off; user root; pid %s/pid; error_log stderr; events {}\nhttp { access_log off; ssl_certificate %s; ssl_certificate_key %s;\n", dir, certificate, key)
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		nginxConfig += fmt.Sprintf("%s_temp_path %s/%[1]s;\n", kind, dir)
	}
	caddyConfig := "{\n\tadmin off\n\tauto_https off\n}\n"
	for i, way := range [][2]string{{"root", ""}, {"path", "/webdm"}, {"stripped", "/webdm"}} {
		port, snippet := add("nginx-"+way[0], "https", way[1], nginx[0]+nginx[1+i])
		nginxConfig += fmt.Sprintf("server { listen %d ssl http2;\n%s}\n", port, snippet)
		port, snippet = add("caddy-"+way[0], "https", way[1], caddy[i])
		caddyConfig += fmt.Sprintf("https://kiosk.example:%d {\ntls %s %s\n%s}\n", port, certificate, key, snippet)
	}
	port, snippet := add("nginx-bare", "http", "/webdm", nginx[3])
	sites[len(sites)-1].bare = true
	nginxConfig += fmt.Sprintf("server { listen %d;\n%s}}\n", port, snippet)

	rig.Start(t, device.Command(rig.Unpacked(t, "nginx", "usr/sbin/nginx"), "-e", "stderr", "-c", write(t, dir+"/nginx.conf", nginxConfig)))
	run := device.Command(rig.Unpacked(t, "caddy", "usr/bin/caddy"), "run", "--config", write(t, dir+"/Caddyfile", caddyConfig))
	run.Env = append(os.Environ(), "HOME="+dir, "XDG_DATA_HOME="+dir, "XDG_CONFIG_HOME="+dir)
	rig.Start(t, run)
	return sites
}

// call takes any name for the device's, and headers as names and values in turn.
func call(t *testing.T, from *rig.Host, method, url, body string, headers ...string) (*http.Response, string, error) {
	request, err := http.NewRequestWithContext(t.Context(), method, url, strings.NewReader(body))
	rig.Must(t, err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := (&http.Transport{
		DisableKeepAlives: true, TLSClientConfig: &tls.Config{InsecureSkipVerify: true},
		DialContext: func(ctx context.Context, network, _ string) (net.Conn, error) {
			return from.Dial(ctx, network, deviceAddress+":"+request.URL.Port())
		},
	}).RoundTrip(request)
	if err != nil {
		return nil, "", err
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusSwitchingProtocols {
		return response, "", nil
	}
	text, err := io.ReadAll(response.Body)
	return response, string(text), err
}

func expect(t *testing.T, status int, from *rig.Host, method, url, body string, headers ...string) (http.Header, string) {
	t.Helper()
	response, text, err := call(t, from, method, url, body, headers...)
	if rig.Must(t, err); response.StatusCode != status {
		t.Fatalf("%s %s = %d %s, want %d", method, url, response.StatusCode, text, status)
	}
	return response.Header, text
}

func TestTheManualsProxiesServeEverything(t *testing.T) {
	t.Parallel()
	lan, device, phone, guesser := rig.NewLAN(t), rig.NewHost(t), rig.NewHost(t), rig.NewHost(t)
	for host, address := range map[*rig.Host]string{device: deviceAddress, phone: phoneAddress, guesser: guesserAddress} {
		lan.Join(t, host, address+"/24")
	}
	sites := slices.DeleteFunc(startSites(t, device), func(s *site) bool { return !everySite && s.Name != "nginx-path" && s.Name != "caddy-stripped" })
	for _, s := range sites {
		rig.Eventually(t, time.Minute, func() error {
			_, text, err := call(t, phone, "GET", s.URL+"/healthz", "")
			if !strings.Contains(text, `"status"`) {
				return fmt.Errorf("%s gives %q: %w", s.Name, text, err)
			}
			return nil
		})
		var code struct{ Links []string }
		rig.Must(t, json.Unmarshal([]byte(s.agent.Run(t, "pair", "--json")), &code))
		s.Link = code.Links[0]
		if !s.bare {
			s.guessUntilStopped(t, guesser)
		}
	}

	described, _ := json.Marshal(sites)
	icon := `<svg xmlns="http://www.w3.org/2000/svg" width="8" height="8"/>`
	snap := rig.Snap{Name: "large", Files: map[string]string{"noise": noise(2 << 20), "meta/gui/icon.svg": icon}}.Pack(t)
	rig.Output(t, rig.Browser(t, phone, "front.ts", "SITES="+string(described), "DEVICE="+deviceAddress, "SNAP="+snap, "PILET="+packPilet(t)))

	for _, s := range sites {
		t.Run(s.Name, func(t *testing.T) { s.checkPrograms(t, phone) })
	}
}

// guessUntilStopped claims a new address each time. The phone pairs afterwards, so it has to have an allowance of its own.
func (s *site) guessUntilStopped(t *testing.T, guesser *rig.Host) {
	for i := range 50 {
		response, _, err := call(t, guesser, "POST", s.URL+"/api/v2/auth/pair", `{"code":"WRONGONE"}`, "X-Forwarded-For", fmt.Sprint("203.0.113.", i))
		if rig.Must(t, err); response.StatusCode == http.StatusTooManyRequests {
			return
		}
	}
	t.Errorf("%s lets one client guess on and on", s.Name)
}

func (s *site) checkPrograms(t *testing.T, phone *rig.Host) {
	var feed struct{ Items []struct{ Link string } }
	_, text := expect(t, http.StatusOK, phone, "GET", s.URL+"/api/v1/pilet", "")
	if rig.Must(t, json.Unmarshal([]byte(text), &feed)); len(feed.Items) != 1 || !strings.HasPrefix(feed.Items[0].Link, s.URL+"/files/") {
		t.Fatalf("the feed is %s", text)
	}
	if _, code := expect(t, http.StatusOK, phone, "GET", feed.Items[0].Link, ""); code != piletCode {
		t.Errorf("the pilet's link gives %q", code)
	}
	if s.bare {
		return
	}
	expect(t, http.StatusSwitchingProtocols, phone, "GET", s.URL+"/api/v1/pilet", "",
		"Connection", "Upgrade", "Upgrade", "websocket", "Sec-WebSocket-Version", "13", "Sec-WebSocket-Key", "AAAAAAAAAAAAAAAAAAAAAA==")
	if trail := s.agent.Run(t, "audit"); !strings.Contains(trail, phoneAddress) || strings.Contains(trail, "127.0.0.1") {
		t.Errorf("the audit trail is\n%s", trail)
	}

	token := "Bearer " + strings.TrimSpace(s.agent.Run(t, "token", "create", "script", "--scope", "admin"))
	header, _ := expect(t, http.StatusAccepted, phone, "DELETE", s.URL+"/api/v2/packages/large", "", "Authorization", token)
	expect(t, http.StatusOK, phone, "GET", regexp.MustCompile(`^.*:\d+`).FindString(s.URL)+header.Get("Location"), "", "Authorization", token)
	// The data API takes credentials only over HTTPS, which ends at the proxy.
	expect(t, http.StatusOK, phone, "GET", s.URL+"/data/contents?owner=local", "", "Authorization", token)
}
