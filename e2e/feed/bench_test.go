//go:build e2e

package feed

import (
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

const nginxURL = "http://127.0.0.1:8081"

// startNginx serves files as a tuned static server would: a worker for each core, sendfile, and no log.
func startNginx(b *testing.B, host *rig.Host, files map[string]string) {
	rig.Need(b, "nginx", "nginx-light")
	dir := b.TempDir()
	write(b, filepath.Join(dir, "root"), files)
	rig.Must(b, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(`daemon off; user root; worker_processes auto; pid nginx.pid; events {}
		http { access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000; gzip_static on;
		types { text/html html; text/javascript js; } server { listen 127.0.0.1:8081; root root; } }`), 0o644))
	rig.Start(b, host.Command("nginx", "-p", dir, "-c", "nginx.conf", "-e", "stderr"))
	rig.Eventually(b, time.Minute, func() error {
		_, err := download(host, nginxURL+"/api/v1/pilet")
		return err
	})
}

func BenchmarkFeed(b *testing.B) {
	host, tarballs := rig.NewHost(b), b.TempDir()
	device := rig.StartAgent(b, host)
	startReference(b, host)
	random := make([]byte, 75_000)
	_, _ = rand.Read(random)
	for number := range 50 {
		name := fmt.Sprintf("kiosk-%02d", number)
		entry := fmt.Sprintf("//@pilet v:2(webpackChunkpr_kiosk%d,{})\n//%s", number, base64.StdEncoding.EncodeToString(random))
		handMade(b, filepath.Join(tarballs, name+".tgz"), name, "1.0.0", map[string]string{"index.js": entry})
	}
	rig.Output(b, publishing(b, host, filepath.Join(tarballs, "*.tgz"), referenceURL, "--api-key", referenceKey))
	rig.Output(b, publishing(b, host, filepath.Join(tarballs, "*.tgz"), feedURL, "--api-key", device.Token))

	snaps := []string{"install", "--unsigned"}
	for number := range 50 {
		snaps = append(snaps, rig.Snap{Name: fmt.Sprint("app-", number), YAML: "summary: One of many"}.Pack(b))
	}
	device.Run(b, snaps...)
	loads := []struct{ what, path, header string }{
		{"A feed of 50 pilets", "/api/v1/pilet", "Accept: */*"},
		{"A pilet's 100 KB file", "/files/kiosk-07/1.0.0/index.js", "Accept: */*"},
		{"The list of 50 snaps", "/api/v2/packages?installed_only=true", "Authorization: Bearer " + device.Token},
	}
	same := map[string]string{}
	for _, load := range loads {
		file, _, _ := strings.Cut(load.path, "?")
		same[file] = device.Expect(b, http.StatusOK, "GET", load.path, "", nil)
	}
	startNginx(b, host, same)
	for _, load := range loads {
		rate := func(base string) func() float64 {
			return func() float64 { return rig.Wrk(b, host, 32, base+load.path, load.header) }
		}
		report := func(peer, base string, least float64) {
			rates := rig.Compare(rate(rig.URL), rate(base))
			rig.Figure{What: load.what + ", 32 connections", Ours: fmt.Sprintf("%.0f/s", rates.Ours), Peer: fmt.Sprintf("%s %.0f/s", peer, rates.Peer),
				Result: rates.String(), Target: fmt.Sprintf("≥ %g×", least), Met: rates.Ratio >= least}.Report(b)
		}
		if report("nginx", nginxURL, 0.85); !strings.Contains(load.path, "packages") {
			report("sample-pilet-service", "http://127.0.0.1:9000", 6)
		}
	}
}

// slowLink delays what arrives on each connection, and its opening as a handshake would be.
type slowLink struct{ net.Listener }

type slowConn struct {
	net.Conn
	opened sync.Once
}

const linkDelay = 100 * time.Millisecond

func (l slowLink) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return &slowConn{Conn: conn}, err
}

func (c *slowConn) Read(into []byte) (int, error) {
	c.opened.Do(func() { time.Sleep(linkDelay) })
	n, err := c.Conn.Read(into)
	if n > 0 {
		time.Sleep(linkDelay)
	}
	return n, err
}

func BenchmarkMirror(b *testing.B) {
	rig.Need(b, "curl", "curl")
	host, site := rig.NewHost(b), b.TempDir()
	device := rig.StartAgent(b, host)
	files := map[string]string{"feed.json": `{"items": [{"name": "a", "version": "1", "spec": "v2", "link": "a/index.js"}]}`}
	for number := range 199 {
		files[fmt.Sprintf("a/%d.js", number)] = strings.Repeat(rand.Text(), 1000)
		files["a/index.js"] += fmt.Sprintf(`import("./%d.js");`, number)
	}
	write(b, site, files)
	server, listener := &http.Server{Handler: http.FileServer(http.Dir(site))}, host.Listen(b, "127.0.0.1:9000")
	go func() { _ = server.Serve(slowLink{listener}) }()
	defer server.Close()

	began := time.Now()
	device.Run(b, "feed", "set", "copy", "--upstream", "http://127.0.0.1:9000/feed.json")
	rig.Eventually(b, time.Minute, func() error {
		var copied client.Pilet
		err := device.Get("/api/v2/feeds/copy/pilets/a", &copied)
		return cmp.Or(err, rig.Unless(err != nil || copied.Versions[0].Files == 200, "the copy is %+v", copied))
	})
	ours, began := time.Since(began), time.Now()
	rig.Output(b, host.Command("curl", "-sf", "http://127.0.0.1:9000/a/index.js", "http://127.0.0.1:9000/a/[0-198].js"))
	theirs := time.Since(began)
	rig.Figure{
		What: "Mirror a pilet of 200 files over a link with 100 ms of delay", Ours: fmt.Sprintf("%.1f s", ours.Seconds()),
		Peer: fmt.Sprintf("curl, one by one: %.1f s", theirs.Seconds()), Result: fmt.Sprintf("%.2f×", ours.Seconds()/theirs.Seconds()), Target: "< 5 s", Met: ours < 5*time.Second,
	}.Report(b)
}
