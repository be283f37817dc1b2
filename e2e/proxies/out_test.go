//go:build e2e

// Package proxies tests the agent behind real nginx and Caddy, set up as the manual says, and its way out through
// real tinyproxy. Backups and notifications go through that in their own packages, where their servers are.
package proxies

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"webdm/e2e/rig"
)

const piletCode = "//@pilet v:2(pr_x,{})\n"

func write(t *testing.T, path, content string) string {
	rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	rig.Must(t, os.WriteFile(path, []byte(content), 0o644))
	return path
}

func noise(size int) string {
	content := make([]byte, size)
	_, _ = rand.Read(content)
	return string(content)
}

// packPilet makes one that is large enough to be sent in pieces.
func packPilet(t *testing.T) string {
	dir := t.TempDir()
	write(t, dir+"/package/package.json", `{"name": "@shop/menu", "version": "1.0.0"}`)
	write(t, dir+"/package/dist/index.js", piletCode)
	write(t, dir+"/package/dist/noise.bin", noise(1200_000))
	rig.Output(t, exec.Command("tar", "-C", dir, "-czf", dir+"/menu.tgz", "package"))
	return dir + "/menu.tgz"
}

func throughProxy(proxy *rig.Proxy, more ...string) []string {
	return append(more, "WEBDM_MDNS_ENABLED=false", "HTTPS_PROXY="+proxy.URL, "HTTP_PROXY="+proxy.URL, "NO_PROXY=other.example", "no_proxy=")
}

func TestAMirrorGoesThroughTheProxy(t *testing.T) {
	t.Parallel()
	proxy := rig.StartProxy(t, "feed.example")
	certificate, key := rig.Certificate(t, "feed.example")
	upstream := rig.StartAgent(t, proxy.Outside, "WEBDM_MDNS_ENABLED=false", "WEBDM_ALLOWED_HOSTS=feed.example", "WEBDM_TLS_CERT="+certificate, "WEBDM_TLS_KEY="+key)
	upstream.Run(t, "pilet", "publish", packPilet(t))
	device := rig.StartAgent(t, proxy.Device, throughProxy(proxy)...)
	for _, scheme := range []string{"http", "https"} {
		device.Run(t, "feed", "set", scheme, "--upstream", scheme+"://feed.example:4200/api/v1/pilet", "--ca-file", certificate)
		device.Run(t, "feed", "sync", scheme)
		device.AwaitText(t, "/api/v1/pilet/"+scheme, "@shop/menu")
	}
	device.Run(t, "proxy", "set", "--no-proxy", "FEED.example")
	if out, err := device.Command("feed", "sync", "https").CombinedOutput(); err == nil || !strings.Contains(string(out), "lookup feed.example") {
		t.Errorf("a host that is listed as an exception gave %s", out)
	}
}

func TestAnUpstreamCannotLeadAMirrorToEitherLoopback(t *testing.T) {
	t.Parallel()
	proxy := rig.StartProxy(t, "feed.example", "inside.example")
	var reached atomic.Int32
	for _, host := range []*rig.Host{proxy.Device, proxy.Outside} {
		host.IP(t, "address", "add", "169.254.7.7/32", "dev", "lo")
		listener := host.Listen(t, "0.0.0.0:8080")
		go func() {
			_ = http.Serve(listener, http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				reached.Add(1)
				_, _ = io.WriteString(w, piletCode)
			}))
		}()
	}
	var link atomic.Value
	upstream := proxy.Outside.Listen(t, "127.0.0.1:80")
	go func() {
		_ = http.Serve(upstream, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if to := r.URL.Query().Get("to"); to != "" {
				http.Redirect(w, r, to, http.StatusFound)
			} else {
				_, _ = fmt.Fprintf(w, `{"items":[{"name":"a","version":"1.0.0","spec":"v2","requireRef":"pr_x","link":%q}]}`, link.Load())
			}
		}))
	}()
	device := rig.StartAgent(t, proxy.Device, throughProxy(proxy)...)
	sync := func(to string) string {
		link.Store(to)
		device.Run(t, "feed", "set", "copy", "--upstream", "http://feed.example/feed")
		out, _ := device.Command("feed", "sync", "copy").CombinedOutput()
		return string(out)
	}
	for host, says := range map[string]string{
		"127.0.0.1": "is a loopback address", "localhost": "is a loopback address", "0.0.0.0": "is a loopback address",
		"[::ffff:127.0.0.1]": "is a loopback address", "169.254.7.7": "is a link-local address",
		"inside.example": "cannot look up", "feed.example": "cannot look up", "2130706433": "cannot look up", "127.1": "cannot look up",
	} {
		for _, way := range []string{"", "http://feed.example/index.js?to="} {
			if out := sync(way + "http://" + host + ":8080/index.js"); !strings.Contains(out, says) || reached.Load() > 0 {
				t.Fatalf("%s%s was reached %d times: %s", way, host, reached.Load(), out)
			}
		}
	}
	if out := sync("http://192.0.2.1:8080/index.js"); reached.Load() == 0 {
		t.Errorf("the same server is out of reach by its routed address too: %s", out)
	}
}

func TestAFleetGoesThroughTheProxy(t *testing.T) {
	t.Parallel()
	proxy, dir := rig.StartProxy(t, "nats.example"), t.TempDir()
	certificate, key := rig.Certificate(t, "nats.example")
	secure := fmt.Sprintf("tls {cert_file: %q, key_file: %q}", certificate, key)
	config := fmt.Sprintf("listen: 127.0.0.1:4222\n%s\njetstream {store_dir: %q}\nwebsocket {listen: 127.0.0.1:443\n%[1]s}\n", secure, dir)
	rig.Start(t, proxy.Outside.Command(rig.NATSServer(t), "-c", write(t, dir+"/nats.conf", config))).Await(t, "Server is ready")
	// The owner's commands and the device each take one of the two ways to NATS, and of naming the proxy.
	owner := rig.NewAgent(t, proxy.Device, "WEBDM_PROXY_URL="+proxy.URL, "WEBDM_PROXY_NO_PROXY=other.example", "WEBDM_FLEET_URL=wss://nats.example", "WEBDM_FLEET_CA="+certificate)
	owner.Run(t, "fleet", "status")
	rig.StartAgent(t, proxy.Device, throughProxy(proxy, "WEBDM_FLEET_URL=tls://nats.example", "WEBDM_FLEET_CA="+certificate, "WEBDM_FLEET_GROUP=shops", "WEBDM_FLEET_DEVICE=till-7")...)
	rig.Eventually(t, 2*time.Minute, func() error {
		if status := owner.Run(t, "fleet", "status"); !strings.Contains(status, "till-7") {
			return fmt.Errorf("the fleet is %s", status)
		}
		return nil
	})
}
