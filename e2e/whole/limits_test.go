//go:build e2e

package whole

import (
	"archive/tar"
	"bufio"
	"bytes"
	"compress/gzip"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

const deviceAddress = "192.0.2.1:4200"

// flooder is a client on the LAN that goes past the limits.
type flooder struct {
	*testing.T
	host  *rig.Host
	token string
}

// open sends the beginning of a request, and leaves the connection to the test's end.
func (f flooder) open(text string) net.Conn {
	conn, err := f.host.Dial(f.Context(), "tcp", deviceAddress)
	rig.Must(f, err)
	f.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(3 * time.Minute))
	_, _ = io.WriteString(conn, text) // A refusal may have closed it.
	return conn
}

func (f flooder) head(method, path string, headers ...string) string {
	return fmt.Sprintf("%s %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n%s\r\n", method, path, deviceAddress, f.token, strings.Join(append(headers, ""), "\r\n"))
}

func answerOn(conn net.Conn) string {
	response, err := http.ReadResponse(bufio.NewReader(conn), nil)
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(io.LimitReader(response.Body, 1000))
	return response.Status + " " + string(body)
}

func (f flooder) expect(conn net.Conn, pattern string) {
	f.Helper()
	if answer := answerOn(conn); !regexp.MustCompile(pattern).MatchString(answer) {
		f.Errorf("got %s, want %s", answer, pattern)
	}
	_ = conn.Close()
}

func (f flooder) send(method, path, body, pattern string, headers ...string) {
	f.Helper()
	f.expect(f.open(f.head(method, path, append(headers, fmt.Sprint("Content-Length: ", len(body)))...)+body), pattern)
}

const (
	asJSON      = "Content-Type: application/json"
	asAssertion = `Link: <http://underlay.org/ns#Assertion>; rel="type"`
)

func TestPastEachLimitUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	hosts := make([]*rig.Host, 6)
	for i := range hosts {
		hosts[i] = rig.NewHost(t)
		lan.Join(t, hosts[i], fmt.Sprintf("192.0.2.%d/24", i+1))
	}
	d := newDevice(t, hosts[0], "WEBDM_DATA_REQUIRE_HTTPS=false")
	d.CapMemory(t, 64<<20)
	d.boot()
	rig.Must(t, d.putFile("large", make([]byte, 32<<20)))
	stopPhone := keepAsking(t, hosts[1], d.Token)

	// These go first, since the slow writers take every place for a large body, which turns a 413 into a 429.
	f := flooder{t, hosts[2], d.Token}
	bodiesAndHeaders(f)

	// Those that take a minute to be cut off have an address each, and run beside the rest.
	var slow sync.WaitGroup
	for i, flood := range []func(flooder){silentAndSlowWriters, slowReaders, tooManyConnections} {
		slow.Go(func() { flood(flooder{t, hosts[3+i], d.Token}) })
	}
	expansions(f, d)
	largestAllowedAtOnce(f)
	logins(f, d)
	slow.Wait()

	stopPhone()
	t.Logf("the agent's RSS peaked at %.0f MB", rig.MemoryMB(t, d.PID, "VmHWM"))
	d.AwaitText(t, "/healthz", `"ok"`)
}

// keepAsking is a paired phone, whose every request has to succeed.
func keepAsking(t *testing.T, host *rig.Host, token string) (stop func()) {
	phone := client.New("http://"+deviceAddress, token, &http.Transport{DialContext: host.Dial, DisableKeepAlives: true, ResponseHeaderTimeout: 30 * time.Second})
	ctx, cancel := context.WithCancel(t.Context())
	var asking sync.WaitGroup
	asking.Go(func() {
		var slowest time.Duration
		for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
			began := time.Now()
			if _, err := phone.Jobs(ctx); err != nil && ctx.Err() == nil {
				t.Errorf("the phone got %v", err)
				return
			}
			slowest = max(slowest, time.Since(began))
		}
		t.Logf("the phone's slowest answer took %s", slowest)
	})
	stop = func() { cancel(); asking.Wait() }
	t.Cleanup(stop)
	return stop
}

func bodiesAndHeaders(f flooder) {
	for _, target := range []string{"POST /api/v2/auth/pair", "POST /api/v2/auth/tokens", "POST /api/v2/catalog", "POST /api/v1/pilet", "POST /v1/dats/add", "PUT /underlay/huge", "POST /data/contents"} {
		method, path, _ := strings.Cut(target, " ")
		f.expect(f.open(f.head(method, path, "Content-Length: 1099511627776")), `^413 .*limit`)
	}
	f.expect(f.open(f.head("POST", "/api/v2/auth/login", "Transfer-Encoding: chunked")+"20000\r\n"+strings.Repeat(" ", 0x20000)+"\r\n"), `^413 `)
	f.expect(f.open(f.head("GET", "/", "Cookie: "+strings.Repeat("a", 40<<10))), `^431 `)
	deep := strings.Repeat("[", 5000) + strings.Repeat("]", 5000)
	f.send("POST", "/api/v2/auth/tokens", deep, `^400 .*64 levels`, asJSON)
	f.send("POST", "/v1/dats/add", deep, `^4\d\d .*64 levels`, asJSON)
	f.send("POST", "/data/contents?owner=local", `{"contents": [{"custom": {"a": `+deep+`}}]}`, `^400 .*levels`, asJSON)
	f.send("PUT", "/underlay/deep", deep, `^4\d\d .*levels`, asAssertion, "Content-Type: application/ld+json")
}

func expansions(f flooder, d *device) {
	var bomb bytes.Buffer
	packed := gzip.NewWriter(&bomb)
	archive := tar.NewWriter(packed)
	_ = archive.WriteHeader(&tar.Header{Name: "package/dist/index.js", Size: 200 << 20})
	for range 200 {
		_, _ = archive.Write(make([]byte, 1<<20))
	}
	rig.Must(f, errors.Join(archive.Close(), packed.Close()))
	_, err := d.PublishPilet(f.Context(), "default", "", &bomb)
	if refusal, ok := errors.AsType[*client.Error](err); !ok || refusal.Status != http.StatusRequestEntityTooLarge {
		f.Errorf("a pilet of 200 MiB gave %v", err)
	}

	swollen, err := os.ReadFile(rig.Snap{Name: "swollen", YAML: "# " + strings.Repeat("a", 100<<20)}.Pack(f))
	rig.Must(f, err)
	if err := d.upload("swollen.snap", swollen); err == nil || !strings.Contains(err.Error(), "snap.yaml") {
		f.Errorf("a snap.yaml of 100 MiB gave %v", err)
	}
	// The superblock asks for blocks of 1 GiB.
	image := d.packed("greedy", "1")
	binary.LittleEndian.PutUint32(image[12:], 1<<30)
	binary.LittleEndian.PutUint16(image[22:], 30)
	if err := d.upload("greedy.snap", image); err == nil || !strings.Contains(err.Error(), "not a valid snap") {
		f.Errorf("blocks of 1 GiB gave %v", err)
	}

	var clique strings.Builder
	for i := range 12 * 12 {
		fmt.Fprintf(&clique, "_:n%d <urn:p> _:n%d .\n", i/12, i%12)
	}
	f.send("PUT", "/underlay/clique", clique.String(), `^400 `, asAssertion, "Content-Type: application/n-quads")
}

// largestAllowedAtOnce stays within each limit on size, many times over at once.
func largestAllowedAtOnce(f flooder) {
	var quads, documents strings.Builder
	for i := range 90_000 {
		fmt.Fprintf(&quads, "<urn:subject:%d> <urn:p> \"%0100d\" .\n", i, i)
	}
	for i := range 100 {
		fmt.Fprintf(&documents, `,{"name": "big-%d", "owner": "local", "custom": {"pad": "%018000d"}}`, i, i)
	}
	var all sync.WaitGroup
	for i := range 30 {
		all.Go(func() {
			f.send("POST", "/api/v2/auth/tokens", `{"name": "`+strings.Repeat("a", 1_000_000)+`"}`, `^(400|429) `, asJSON)
		})
		all.Go(func() {
			f.send("POST", "/data/contents?owner=local", `{"contents": [`+documents.String()[1:]+`]}`, `^(20\d|429|503) `, asJSON)
		})
		if i < 3 {
			all.Go(func() {
				f.send("PUT", fmt.Sprint("/underlay/quads", i), quads.String(), `^(204|429) `, asAssertion, "Content-Type: application/n-quads")
			})
		}
	}
	all.Wait()
}

func logins(f flooder, d *device) {
	_, err := d.AddAccount(f.Context(), "ada", "right password", []string{"pin"})
	rig.Must(f, err)
	const guess = `{"username": "ada", "password": "wrong password"}`
	var conns []net.Conn
	for range 60 {
		conns = append(conns, f.open(f.head("POST", "/v1/accounts/login", asJSON, fmt.Sprint("Content-Length: ", len(guess)))+guess))
	}
	refused := 0
	for _, conn := range conns {
		refused += strings.Count(answerOn(conn), "429 Too")
	}
	if refused < 45 || refused > 50 {
		f.Errorf("%d of 60 guesses were refused unchecked", refused)
	}
}

func tooManyConnections(f flooder) {
	for range 128 {
		f.open(f.head("GET", "/api/v2/events"))
	}
	for range 500 {
		f.expect(f.open(""), `^503 .*too many connections`)
	}
}

func silentAndSlowWriters(f flooder) {
	var hungUp, stalled []net.Conn
	for range 30 {
		hungUp = append(hungUp, f.open(""), f.open("GET / HTTP/1.1\r\nHost: "), f.open("\x16\x03"))
		stalled = append(stalled, f.open(f.head("POST", "/api/v2/auth/tokens", "Content-Length: 1000000")+strings.Repeat(" ", 999_000)))
	}
	for _, conn := range hungUp {
		if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
			f.Error("a silent connection was kept")
		}
	}
	for _, conn := range stalled {
		f.expect(conn, `^(408|429) `)
	}
}

// slowReaders ask for a large file and read none of it, until the agent has let go of them.
func slowReaders(f flooder) {
	for range 128 {
		f.open(f.head("GET", "/underlay/large"))
	}
	f.expect(f.open(""), `^503 `)
	rig.Eventually(f, 3*time.Minute, func() error {
		time.Sleep(time.Second)
		answer := answerOn(f.open(f.head("GET", "/healthz", "Connection: close")))
		return rig.Unless(strings.HasPrefix(answer, "200"), "the slow readers still hold every connection: %s", answer)
	})
}
