//go:build e2e

package whole

import (
	"bufio"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

// newFullDevice has every service on, and that much data.
func newFullDevice(b *testing.B, snaps, pilets, pins int) *device {
	host := rig.NewHost(b)
	rig.NewLAN(b).Join(b, host, "192.0.2.1/24")
	rig.Start(b, host.Command(rig.NATSServer(b), "-a", "127.0.0.1", "-js", "-sd", b.TempDir())).Await(b, "Server is ready")
	d := newDevice(b, host, "WEBDM_MDNS_ENABLED=true", "WEBDM_FLEET_URL=127.0.0.1", "WEBDM_FLEET_GROUP=shops")
	d.Run(b, "fleet", "status")
	d.boot()
	d.installSnaps(snaps)
	for i := range pilets {
		rig.Must(b, d.pilets().create(item{serial: i}))
	}
	rig.Must(b, d.archive().create(item{}))
	for i := 1; i < pins; i++ {
		rig.Must(b, d.pins().create(item{serial: i}))
	}
	rig.Must(b, d.files().create(item{}))
	rig.Must(b, d.documents().create(item{}))
	return d
}

// installSnaps gives every fifth of the first 50 a service.
func (d *device) installSnaps(snaps int) {
	for i := range snaps {
		snap := rig.Snap{Name: fmt.Sprint("app-", i)}
		if i < 50 && i%5 == 0 {
			snap.Services = map[string]string{"main": "exec sleep 3600"}
		}
		content, err := os.ReadFile(snap.Pack(d.t))
		rig.Must(d.t, err)
		rig.Must(d.t, d.upload(snap.Name+".snap", content))
		rig.Must(d.t, d.change(snapops.Install, snap.Name, ""))
	}
}

// lists has a request of each service.
var lists = []string{"/api/v2/packages/", "/api/v1/pilet", "/api/v2/pins", "/underlay/deep/s0-0", "/data/contents?owner=local"}

func (d *device) get(path string) error {
	request, _ := http.NewRequest(http.MethodGet, rig.URL+path, nil)
	request.Header.Set("Authorization", "Bearer "+d.Token)
	response, err := d.web.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if _, err := io.Copy(io.Discard, response.Body); err != nil {
		return err
	}
	return rig.Unless(response.StatusCode == http.StatusOK, "GET %s = %s", path, response.Status)
}

func medianMS(rounds int, measure func() time.Duration) float64 {
	return rig.MedianOf(rounds, measure).Seconds() * 1000
}

// startMS times the agent from its exec until it has answered each path.
func (d *device) startMS(paths ...string) float64 {
	return medianMS(5, func() time.Duration {
		d.Stop()
		began := time.Now()
		d.Process = rig.Start(d.t, d.Command("serve"))
		for _, path := range paths {
			for err := d.get(path); err != nil; err = d.get(path) {
				if time.Sleep(time.Millisecond); time.Since(began) > time.Minute {
					d.t.Fatal(err)
				}
			}
		}
		return time.Since(began)
	})
}

// listen opens event streams, which last until done.
func (d *device) listen(count int) (streams []*bufio.Reader, done func()) {
	var closers []io.Closer
	for range count {
		conn, err := d.Host.Dial(d.t.Context(), "tcp", "127.0.0.1:4200")
		rig.Must(d.t, err)
		_, err = fmt.Fprintf(conn, "GET /api/v2/events HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n\r\n", d.Token)
		rig.Must(d.t, err)
		streams, closers = append(streams, bufio.NewReader(conn)), append(closers, conn)
	}
	d.awaitEvent(streams, "ready")
	return streams, func() {
		for _, conn := range closers {
			_ = conn.Close()
		}
	}
}

func (d *device) awaitEvent(streams []*bufio.Reader, topic string) {
	for _, stream := range streams {
		for line := ""; !strings.HasPrefix(line, "event: "+topic); {
			var err error
			line, err = stream.ReadString('\n')
			rig.Must(d.t, err)
		}
	}
}

func procNumber(b *testing.B, pid int, file, pattern string) (sum float64) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	rig.Must(b, err)
	for _, field := range regexp.MustCompile(pattern).FindStringSubmatch(string(text))[1:] {
		number, err := strconv.ParseFloat(field, 64)
		rig.Must(b, err)
		sum += number
	}
	return sum
}

func cpuSeconds(b *testing.B, pid int) float64 {
	return procNumber(b, pid, "stat", `\) (?:\S+ ){11}(\d+) (\d+)`) / 100
}

func BenchmarkSmall(b *testing.B) {
	const idle = 10 * time.Minute
	peer := rig.NewContainer(b, rig.ContainerOptions{})
	snapdMB, err := strconv.ParseFloat(strings.TrimSpace(peer.Shell(b, "snap list >/dev/null; ps -o rss= -C snapd")), 64)
	rig.Must(b, err)
	snapdMB /= 1024

	d := newFullDevice(b, 50, 50, 1)
	first, all := d.startMS("/healthz"), d.startMS(lists...)
	rig.Figure{
		What: "First answer after the start", Ours: fmt.Sprintf("%.0f ms; %.0f ms until every service has answered", first, all),
		Result: fmt.Sprintf("%.0f ms", first), Target: "≤ 100 ms", Met: first < 100,
	}.Report(b)

	shell := b.TempDir()
	rig.Must(b, os.WriteFile(shell+"/index.html", []byte("<!doctype html>"), 0o644))
	d.Run(b, "shell", "publish", shell)
	var switchedOff []string
	for _, service := range strings.Fields("DEVICE MDNS FEED PINS UNDERLAY DATA USB SHARING NETWORK") {
		switchedOff = append(switchedOff, "WEBDM_"+service+"_ENABLED=false")
	}
	bare := newDevice(b, rig.NewHost(b), switchedOff...)
	bare.boot()
	bare.installSnaps(50)
	bare.Stop()
	bare.boot()

	rig.Start(b, rig.Browser(b, d.Host, "watching.ts", "AGENT_URL="+rig.URL, "AGENT_TOKEN="+d.Token)).Await(b, "watching")
	time.Sleep(20 * time.Second)
	written := func() float64 { return procNumber(b, d.PID, "io", `\nwrite_bytes: (\d+)`) }
	cpuBefore, writtenBefore := cpuSeconds(b, d.PID), written()
	// Some kernels take idle pages back by themselves, which is no merit of the agent's, so the higher reading counts.
	rss, bareRSS := rig.MemoryMB(b, d.PID, "VmRSS"), rig.MemoryMB(b, bare.PID, "VmRSS")
	time.Sleep(idle)
	cpu, bytes := (cpuSeconds(b, d.PID)-cpuBefore)/idle.Seconds()*100, written()-writtenBefore
	rss, anonymous := max(rss, rig.MemoryMB(b, d.PID, "VmRSS")), rig.MemoryMB(b, d.PID, "RssAnon")
	rig.Figure{
		What: "Idle RSS, with every service, 50 snaps, 50 pilets, a pin and a browser", Ours: fmt.Sprintf("%.1f MB, of which %.1f anonymous", rss, anonymous),
		Peer: fmt.Sprintf("snapd with two snaps: %.1f MB", snapdMB), Result: fmt.Sprintf("%.2f×", rss/snapdMB), Target: "< 20 MB", Met: rss < 20,
	}.Report(b)
	bareRSS = max(bareRSS, rig.MemoryMB(b, bare.PID, "VmRSS"))
	rig.Figure{
		What: "Idle RSS, with snap management alone and 50 snaps", Ours: fmt.Sprintf("%.1f MB, of which %.1f anonymous", bareRSS, rig.MemoryMB(b, bare.PID, "RssAnon")),
		Peer: fmt.Sprintf("snapd with two snaps: %.1f MB", snapdMB), Result: fmt.Sprintf("%.2f×", bareRSS/snapdMB), Target: "< 15 MB", Met: bareRSS < 15,
	}.Report(b)
	rig.Figure{What: "Idle CPU over ten minutes", Ours: fmt.Sprintf("%.3f%% of a core", cpu), Target: "< 0.1%", Met: cpu < 0.1}.Report(b)
	rig.Figure{What: "Written to disk in ten idle minutes", Ours: fmt.Sprintf("%.0f bytes", bytes), Target: "none", Met: bytes == 0}.Report(b)

	_, hangUp := d.listen(1000)
	for _, path := range lists {
		rig.Wrk(b, d.Host, 32, rig.URL+path, "Authorization: Bearer "+d.Token)
	}
	rig.Must(b, d.putFile("burst", make([]byte, 64<<20)))
	if written() == writtenBefore {
		b.Fatal("the counter of written bytes does not work on this disk")
	}
	peak := rig.MemoryMB(b, d.PID, "RssAnon")
	hangUp()
	time.Sleep(2 * time.Minute)
	left := rig.MemoryMB(b, d.PID, "RssAnon") - anonymous
	rig.Figure{
		What: "Anonymous RSS two minutes after a burst", Ours: fmt.Sprintf("%.1f MB, from %.1f", anonymous+left, peak), Peer: fmt.Sprintf("idle: %.1f MB", anonymous),
		Result: fmt.Sprintf("%+.1f MB", left), Target: "≤ 5 MB", Met: left <= 5,
	}.Report(b)
}

func BenchmarkTenTimesTheData(b *testing.B) {
	var costs [2][4]float64
	for i, times := range []int{1, 10} {
		d := newFullDevice(b, 50*times, 50*times, 10*times)
		costs[i][0] = d.startMS(lists...)
		costs[i][1] = medianMS(51, func() time.Duration {
			began := time.Now()
			for _, path := range lists {
				rig.Must(b, d.get(path))
			}
			return time.Since(began)
		})
		streams, hangUp := d.listen(100 * times)
		serial := 0
		costs[i][2] = medianMS(11, func() time.Duration {
			serial++
			began := time.Now()
			_, err := d.CreateToken(b.Context(), client.TokenRequest{Name: fmt.Sprint(serial), Scopes: []string{"read"}})
			rig.Must(b, err)
			d.awaitEvent(streams, "auth")
			return time.Since(began)
		})
		costs[i][3] = rig.MemoryMB(b, d.PID, "RssAnon")
		hangUp()
		d.Stop()
	}
	for n, what := range []string{"start until every service answers, in ms", "list each service's data, in ms", "tell every listener of a change, in ms", "anonymous RSS, in MB"} {
		ratio := costs[1][n] / costs[0][n]
		rig.Figure{
			What: "With 500 snaps, 500 pilets, 100 pins and 1,000 listeners: " + what, Ours: fmt.Sprintf("%.1f", costs[1][n]), Peer: fmt.Sprintf("a tenth of them: %.1f", costs[0][n]),
			Result: fmt.Sprintf("%.1f×", ratio), Target: "≤ 10×", Met: ratio <= 10,
		}.Report(b)
	}
}
