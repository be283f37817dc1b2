//go:build e2e

package installs

import (
	"encoding/base64"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
	"webdm/snapops"
)

const uploadBytes = 500 << 20

// noisySnap gives a snap named noise, and the assertion that matches it.
func noisySnap(b *testing.B) (snap, assertion string) {
	rig.Need(b, "mksquashfs", "squashfs-tools")
	snap = cached(b, "noise.snap", func(path string) {
		tree := treeOf(b, "name: noise\nversion: '1'\n")
		file, err := os.Create(filepath.Join(tree, "noise"))
		rig.Must(b, err)
		defer file.Close()
		_, err = io.CopyN(file, rand.NewChaCha8([32]byte{}), uploadBytes)
		rig.Must(b, err)
		rig.Output(b, exec.Command("mksquashfs", tree, path, "-noappend", "-noD", "-no-fragments"))
	})
	text, err := os.ReadFile(cached(b, "noise.assert", func(path string) {
		rig.Must(b, os.WriteFile(path, []byte(rig.ForgedAssertion(b, snap)), 0o644))
	}))
	rig.Must(b, err)
	return snap, string(text)
}

// timedReader notes when it gave its last byte.
type timedReader struct {
	io.Reader
	last atomic.Pointer[time.Time]
}

func (r *timedReader) Read(piece []byte) (int, error) {
	n, err := r.Reader.Read(piece)
	if n > 0 {
		r.last.Store(new(time.Now()))
	}
	return n, err
}

func (d *device) post(route string, body io.Reader, headers map[string]string) *http.Response {
	request, err := http.NewRequest(http.MethodPost, rig.URL+route, body)
	rig.Must(d.b, err)
	request.Header.Set("Authorization", "Bearer "+d.Token)
	for name, value := range headers {
		request.Header.Set(name, value)
	}
	response, err := d.Host.HTTP().Do(request)
	rig.Must(d.b, err)
	defer response.Body.Close()
	if answer, _ := io.ReadAll(response.Body); response.StatusCode != http.StatusCreated {
		d.b.Fatalf("POST %s = %s %s", route, response.Status, answer)
	}
	return response
}

func (d *device) sendByTus(name string, size int64, content io.Reader) (id string) {
	return path.Base(d.post("/api/v2/uploads", content, map[string]string{ //nolint:bodyclose // post has.
		"Tus-Resumable": "1.0.0", "Content-Type": "application/offset+octet-stream", "Upload-Length": fmt.Sprint(size),
		"Upload-Metadata": "filename " + base64.StdEncoding.EncodeToString([]byte(name)),
	}).Header.Get("Location"))
}

func BenchmarkLastByteToJob(b *testing.B) {
	snap, assertion := noisySnap(b)
	stat, err := os.Stat(snap)
	rig.Must(b, err)
	d := startDevice(b)
	// An admin vouches for the files too, or the builtin engine would not take them.
	for _, way := range []struct {
		name string
		send func(content io.Reader)
	}{
		{"in one request", func(content io.Reader) {
			files := []client.File{{Name: "noise.assert", Content: strings.NewReader(assertion)}, {Name: "noise.snap", Content: content}}
			_, err := d.api.AddToCatalog(b.Context(), files, true)
			rig.Must(b, err)
		}},
		{"by tus", func(content io.Reader) {
			ids := d.sendByTus("noise.assert", int64(len(assertion)), strings.NewReader(assertion)) + "," + d.sendByTus("noise.snap", stat.Size(), content)
			d.post("/api/v2/catalog?unsigned=true", nil, map[string]string{"Webdm-Upload": ids}) //nolint:bodyclose // post has.
		}},
	} {
		var waits []float64
		for range rig.Rounds {
			waits = append(waits, d.waitAfterLastByte(snap, way.send))
		}
		wait := rig.Median(waits)
		rig.Figure{
			What: "From the last byte of a signed 500 MB upload, " + way.name + ", to the start of its job", Ours: fmt.Sprintf("%.3f s", wait),
			Result: fmt.Sprintf("%.3f s (%.3f to %.3f)", wait, slices.Min(waits), slices.Max(waits)), Target: "< 0.5 s", Met: wait < 0.5,
		}.Report(b)
	}
}

func (d *device) waitAfterLastByte(snap string, send func(io.Reader)) (seconds float64) {
	file, err := os.Open(snap)
	rig.Must(d.b, err)
	defer file.Close()
	content := &timedReader{Reader: file}
	rig.Output(d.b, exec.Command("sync", "--file-system", d.StateDir))
	send(content)
	job := d.begin(snapops.Install, "noise")
	seconds = time.Since(*content.last.Load()).Seconds()

	files, err := d.api.Catalog(d.b.Context())
	if err != nil || len(files) != 1 || !files[0].Signed {
		d.b.Fatalf("the catalogue has %+v (%v), want one signed snap", files, err)
	}
	// Only its start is wanted. The job may end before the cancellation reaches it.
	if _ = d.api.CancelJob(d.b.Context(), job); d.await(job).Status == snapops.JobDone {
		d.change(snapops.Remove, "noise")
	}
	rig.Must(d.b, d.api.DeleteFromCatalog(d.b.Context(), "noise.snap"))
	return seconds
}
