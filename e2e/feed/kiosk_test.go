//go:build e2e

package feed

import (
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

const shellURL = "http://127.0.0.1:8080"

// serve runs handler on host until the result is closed.
func serve(t *testing.T, host *rig.Host, address string, handler http.HandlerFunc) io.Closer {
	server, listener := &http.Server{Handler: handler}, host.Listen(t, address)
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return server
}

func serveShell(t *testing.T, host *rig.Host) {
	rig.NPM(t, rig.Path("e2e"))
	script := rig.Output(t, exec.Command(rig.Path("e2e", "node_modules", ".bin", "esbuild"), "--bundle", "testdata/shell.js"))
	serve(t, host, "127.0.0.1:8080", func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/":
			_, _ = io.WriteString(w, `<!doctype html><title>Kiosk</title><body><script src="/shell.js"></script>`)
		case "/shell.js":
			w.Header().Set("Content-Type", "text/javascript")
			_, _ = io.WriteString(w, script)
		default:
			http.NotFound(w, r)
		}
	})
}

// hideListings puts a front on the reference that lacks its folder listings, as most feeds do.
func hideListings(t *testing.T, host *rig.Host) io.Closer {
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: "127.0.0.1:9000"})
	proxy.Transport = host.HTTP().Transport
	proxy.ModifyResponse = func(response *http.Response) error {
		body, err := io.ReadAll(response.Body)
		response.Body = io.NopCloser(strings.NewReader(strings.ReplaceAll(string(body), "127.0.0.1:9000", "127.0.0.1:9001")))
		return err
	}
	return serve(t, host, "127.0.0.1:9001", func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, "/") {
			http.NotFound(w, r)
		} else {
			proxy.ServeHTTP(w, r)
		}
	})
}

func TestKiosksLoadEveryFormatOffline(t *testing.T) {
	t.Parallel()
	host, tarballs := rig.NewHost(t), t.TempDir()
	names := []string{"kiosk-v0", "kiosk-v1", "@acme/kiosk-v2", "kiosk-v3", "kiosk-mf"}
	t.Run("build", func(t *testing.T) {
		for _, name := range names {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				build(t, host, name, name[len(name)-2:], tarballs)
			})
		}
	})
	if t.Failed() {
		return
	}
	device, reference, front := rig.StartAgent(t, host), startReference(t, host), hideListings(t, host)
	all := filepath.Join(tarballs, "*.tgz")
	rig.Output(t, publishing(t, host, all, referenceURL, "--api-key", referenceKey))
	rig.Output(t, publishing(t, host, all, feedURL, "--api-key", device.Token))
	device.Run(t, "feed", "set", "default", "--private", "--origin", shellURL)
	device.Run(t, "pilet", "config", "@acme/kiosk-v2", `{"audience": "lobby"}`)

	for feed, upstream := range map[string]string{"listed": referenceURL, "scanned": "http://127.0.0.1:9001/api/v1/pilet"} {
		device.Expect(t, http.StatusOK, http.MethodPut, "/api/v2/feeds/"+feed, `{"upstream": "`+upstream+`"}`, nil)
		device.Expect(t, http.StatusOK, http.MethodPost, "/api/v2/feeds/"+feed+"/sync", "", nil)
		device.Run(t, "pilet", "config", "--feed", feed, "@acme/kiosk-v2", `{"audience": "lobby"}`)
		var pilets []client.Pilet
		device.Expect(t, http.StatusOK, http.MethodGet, "/api/v2/feeds/"+feed+"/pilets", "", &pilets)
		for _, copied := range pilets {
			if !copied.Mirrored || copied.Complete != (feed == "listed") || !strings.HasSuffix(copied.Name, copied.Spec) {
				t.Errorf("the feed %s has %+v", feed, copied)
			}
		}
	}
	reference.Stop()
	rig.Must(t, front.Close())
	device.Kill()
	device.Start(t)
	device.Expect(t, http.StatusBadGateway, http.MethodPost, "/api/v2/feeds/listed/sync", "", nil)

	serveShell(t, host)
	reader := strings.TrimSpace(device.Run(t, "token", "create", "kiosk", "--scope", "read"))
	queries := []string{"feed=" + feedURL + "/listed", "feed=" + feedURL + "/scanned", "feed=" + feedURL + "&token=" + reader}
	device.Browse(t, "kiosk.ts", "SHELL_URL="+shellURL, "PILETS="+strings.Join(names, " "), "QUERIES="+strings.Join(queries, " "))
}
