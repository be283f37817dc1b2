//go:build e2e

package snaps

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

func timed(work func()) time.Duration {
	began := time.Now()
	work()
	return time.Since(began)
}

func mean(times []time.Duration) time.Duration {
	var sum time.Duration
	for _, one := range times {
		sum += one
	}
	return (sum / time.Duration(len(times))).Round(time.Millisecond)
}

func BenchmarkSnapd(b *testing.B) {
	d := rig.NewDevice(b, rig.ContainerOptions{})
	noise := make([]byte, 5<<20)
	_, _ = rand.Read(noise)
	d.CopyIn(b, rig.Snap{Name: "sample", Services: map[string]string{"run": "exec sleep 600"}, Files: map[string]string{"noise": string(noise)}}.Pack(b), "/root/sample.snap")
	var ours, theirs, noticed []time.Duration
	installs := []func(){func() {
		theirs = append(theirs, timed(func() { d.Run(b, "snap", "install", "--dangerous", "/root/sample.snap") }))
		noticed = append(noticed, timed(func() { d.AwaitText(b, packages+"sample", `"status":"installed"`) }))
	}, func() {
		ours = append(ours, timed(func() { d.Run(b, "webdm", "install", "--unsigned", "/root/sample.snap") }))
		d.Run(b, "webdm", "catalog", "remove", "sample.snap")
	}}
	const rounds = 16
	for range rounds {
		for _, install := range installs {
			install()
			d.Change(b, "DELETE", "sample?purge=true", "")
		}
		// snapd slows with each change that it remembers, so neither may always go first.
		slices.Reverse(installs)
	}
	ratio := float64(mean(ours)) / float64(mean(theirs))
	rig.Figure{What: "Install a 5 MB snap with a service, upload included", Ours: mean(ours).String(), Peer: "snap install " + mean(theirs).String(),
		Result: fmt.Sprintf("%.2f×", ratio), Target: "≤ 1.1×", Met: ratio <= 1.1}.Report(b)
	slowest := slices.Max(noticed).Round(time.Millisecond)
	rig.Figure{What: fmt.Sprintf("The end of a `snap install` shows in the API, slowest of %d", rounds), Ours: slowest.String(), Result: slowest.String(), Target: "< 1 s", Met: slowest < time.Second}.Report(b)

	d.Install(b, rig.Snap{Name: "app", YAML: "summary: One of many"}.Pack(b))
	d.Store.SetSilent(true)
	search := timed(func() { d.Expect(b, 200, "GET", packages+"?q=many", "", nil) }).Round(time.Millisecond)
	refusal := timed(func() { d.Expect(b, 503, "PUT", packages+"unknown", "", nil) }).Round(time.Millisecond)
	result := fmt.Sprintf("%s, %s", search, refusal)
	rig.Figure{What: "With the store silent: a search, and the refusal of an unknown name", Ours: result, Result: result, Target: "< 2 s, < 5 s",
		Met: search < 2*time.Second && refusal < 5*time.Second}.Report(b)
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) {
	clear(p)
	return len(p), nil
}

func BenchmarkUpload(b *testing.B) {
	agent := rig.StartAgent(b, rig.NewHost(b))
	image, err := os.Open(rig.Snap{Name: "large"}.Pack(b))
	rig.Must(b, err)
	defer image.Close()
	remote := client.New(rig.URL, agent.Token, &http.Transport{DialContext: agent.Host.Dial})
	added := rig.AddedRSS(b, agent.PID, func() {
		padded := io.LimitReader(io.MultiReader(image, zeros{}), 1<<30)
		_, err := remote.AddToCatalog(b.Context(), []client.File{{Name: "large.snap", Content: padded}}, true)
		rig.Must(b, err)
	})
	result := fmt.Sprintf("+%.1f MB", added)
	rig.Figure{What: "RSS during a 1 GiB upload", Ours: result, Result: result, Target: "< 10 MB", Met: added < 10}.Report(b)
}
