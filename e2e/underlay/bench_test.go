//go:build e2e

package underlay

import (
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// Both sides go from text to text within their own process.
func BenchmarkCanonicalize(b *testing.B) {
	d, input, file := startDevice(b), people(2000), filepath.Join(b.TempDir(), "people.nq")
	rig.Must(b, os.WriteFile(file, []byte(input), 0o644))
	var theirs struct {
		Milliseconds float64
		Output       string
	}
	rig.Must(b, json.Unmarshal([]byte(peer(b, d.Host, "time", input)), &theirs))
	d.put(b, "people", body(client.ResourceAssertion, client.NQuads, input))
	if output, _ := d.read(b, "people", client.NQuads); output != theirs.Output || strings.Count(output, "\n") != 10_000 {
		b.Fatal("the two results differ")
	}
	cmd := exec.Command("go", "test", "-run", "^$", "-bench", "Canonicalize", "-benchtime", "50x", "webdm/agent/internal/services/underlay/rdf")
	cmd.Env = append(os.Environ(), "BENCH_NQUADS="+file)
	nanoseconds, err := strconv.ParseFloat(regexp.MustCompile(`(\d+) ns/op`).FindStringSubmatch(rig.Output(b, cmd))[1], 64)
	rig.Must(b, err)
	ours := nanoseconds / 1e6
	rig.Figure{
		What: "Canonicalise 10,000 quads with 4,000 blank nodes", Ours: fmt.Sprintf("%.1f ms", ours), Peer: fmt.Sprintf("rdf-canonize %.1f ms", theirs.Milliseconds),
		Result: fmt.Sprintf("%.1f×", theirs.Milliseconds/ours), Target: "≥ 5×", Met: theirs.Milliseconds/ours >= 5,
	}.Report(b)
}

// serveWithNginx serves a folder on port 8080, with sendfile.
func serveWithNginx(b *testing.B, host *rig.Host, root string) {
	rig.Need(b, "nginx", "nginx-light")
	dir := b.TempDir()
	config := fmt.Sprintf(`user root; daemon off; worker_processes auto; pid %[1]s/pid; events {}
		http { access_log off; sendfile on; tcp_nopush on; server { listen 127.0.0.1:8080; root %[2]s; } }`, dir, root)
	rig.Must(b, os.WriteFile(filepath.Join(dir, "nginx.conf"), []byte(config), 0o644))
	rig.Start(b, host.Command("nginx", "-e", "stderr", "-c", filepath.Join(dir, "nginx.conf")))
	rig.Eventually(b, time.Minute, func() error {
		conn, err := host.Dial(b.Context(), "tcp", "127.0.0.1:8080")
		if err != nil {
			return err
		}
		return conn.Close()
	})
}

const gibibyte = 1 << 30

// downloadRate is in MB/s.
func downloadRate(b *testing.B, host *rig.Host, url string) float64 {
	started, buffer := time.Now(), make([]byte, 1<<20)
	response, err := host.HTTP().Get(url)
	rig.Must(b, err)
	defer response.Body.Close()
	// The wrapper hides Discard's own small buffer, which would make the client the bottleneck.
	size, err := io.CopyBuffer(struct{ io.Writer }{io.Discard}, response.Body, buffer)
	if err != nil || size != gibibyte {
		b.Fatalf("%s gave %d bytes (%v)", url, size, err)
	}
	return gibibyte / 1e6 / time.Since(started).Seconds()
}

func BenchmarkLargeFile(b *testing.B) {
	d := startDevice(b)
	noise := io.LimitReader(rand.NewChaCha8([32]byte{}), gibibyte)
	addedMB := rig.AddedRSS(b, d.PID, func() {
		d.put(b, "film", client.ResourceBody{Kind: client.ResourceFile, ContentType: "video/mp4", Content: noise, Size: gibibyte})
		content, wanted, err := d.api.OpenResource(b.Context(), "film", "")
		rig.Must(b, err)
		defer content.Close()
		if cid, err := client.CID(content); err != nil || cid != wanted {
			b.Fatalf("got %s (%v), want %s", cid, err, wanted)
		}
	})
	rig.Figure{
		What: "RSS added by a 1 GiB Underlay file going in and out", Ours: fmt.Sprintf("%.1f MB", addedMB),
		Result: fmt.Sprintf("%.1f MB", addedMB), Target: "< 10 MB", Met: addedMB < 10,
	}.Report(b)

	dir := filepath.Join(d.StateDir, "underlay", "blobs")
	blobs, err := os.ReadDir(dir)
	rig.Must(b, err)
	serveWithNginx(b, d.Host, dir)
	var ourRates, theirRates []float64
	for range 7 {
		ourRates = append(ourRates, downloadRate(b, d.Host, rig.URL+"/underlay/film"))
		theirRates = append(theirRates, downloadRate(b, d.Host, "http://127.0.0.1:8080/"+blobs[0].Name()))
	}
	ours, theirs := rig.Median(ourRates), rig.Median(theirRates)
	rig.Figure{
		What: "Serve a 1 GiB Underlay file", Ours: fmt.Sprintf("%.0f MB/s", ours), Peer: fmt.Sprintf("nginx %.0f MB/s", theirs),
		Result: fmt.Sprintf("%.2f×", ours/theirs), Target: "≥ 0.8×", Met: ours/theirs >= 0.8,
	}.Report(b)
}

func BenchmarkWriteIntoLargePackage(b *testing.B) {
	d := startDevice(b)
	// The files go into small packages first, and are then linked into the large ones at a stroke.
	var members []string
	for i := range 10_000 {
		if i%100 == 0 {
			rig.Must(b, d.api.CreateResourcePackage(b.Context(), fmt.Sprint("part-", i/100)))
		}
		cid := d.put(b, fmt.Sprintf("part-%d/%d", i/100, i), textFile(fmt.Sprint(i)))
		members = append(members, fmt.Sprintf(`_:p <http://www.w3.org/ns/prov#hadMember> <dweb:/ipfs/%[1]s> .
			<dweb:/ipfs/%[1]s> <http://purl.org/dc/terms/title> "file-%[2]d.txt" .
			<dweb:/ipfs/%[1]s> <http://purl.org/dc/terms/format> "text/plain" .`, cid, i))
	}
	sizes := []int{1000, 10_000}
	for _, size := range sizes {
		d.put(b, fmt.Sprint(size), body(client.ResourcePackage, client.NQuads, strings.Join(members[:size], "\n")))
	}
	for part := range 100 {
		rig.Must(b, d.api.DeleteResource(b.Context(), fmt.Sprint("part-", part), ""))
	}
	milliseconds := map[int][]float64{}
	for round := range 51 {
		for _, size := range sizes {
			started := time.Now()
			d.put(b, fmt.Sprintf("%d/file-%d.txt", size, round), textFile(fmt.Sprint("new", size, round)))
			milliseconds[size] = append(milliseconds[size], time.Since(started).Seconds()*1000)
		}
	}
	few, many := rig.Median(milliseconds[1000]), rig.Median(milliseconds[10_000])
	rig.Figure{
		What: "One write into an Underlay package of 10,000 members", Ours: fmt.Sprintf("%.1f ms", many), Peer: fmt.Sprintf("webdm, 1,000 members: %.1f ms", few),
		Result: fmt.Sprintf("%.1f×", many/few), Target: "≤ 12×", Met: many/few <= 12,
	}.Report(b)
}
