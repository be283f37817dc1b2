//go:build e2e

package pinning

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

const rounds = rig.Rounds

// useNativeCrypto gives every dat of a benchmark its best speed.
func useNativeCrypto(b *testing.B) {
	rig.NPM(b, rig.Path("e2e", "pinning"))
	b.Setenv("NODE_OPTIONS", "--require="+strconv.Quote(rig.Path("e2e", "pinning", "native.cjs")))
}

// timeAgent times a fresh agent from the request to pin until all is verified and on disk.
func timeAgent(b *testing.B, host *rig.Host, key string, content files) (seconds, addedMB float64) {
	agent := rig.StartAgent(b, host)
	defer os.RemoveAll(agent.StateDir)
	defer agent.Stop()
	synced, started := syncedWith(content), time.Now()
	addedMB = rig.AddedRSS(b, agent.PID, func() {
		agent.Expect(b, http.StatusCreated, http.MethodPost, "/api/v2/pins", `{"url":"`+key+`","name":"bench"}`, nil)
		pollPin(b, agent, key, synced)
	})
	seconds = time.Since(started).Seconds()
	sample := files{}
	for name := range content {
		if sample[name] = content[name]; len(sample) == 20 {
			break
		}
	}
	rig.Must(b, sample.areServed(host, "bench"))
	return seconds, addedMB
}

// timeClone stops the clock when dat clone exits.
func timeClone(b *testing.B, host *rig.Host, key string, content files) float64 {
	dir := filepath.Join(b.TempDir(), "clone")
	defer os.RemoveAll(dir)
	started := time.Now()
	rig.Output(b, datCommand(b, host, dat13, "clone", "dat://"+key, dir))
	seconds := time.Since(started).Seconds()
	rig.Must(b, content.areIn(dir))
	return seconds
}

func BenchmarkSyncLargeArchive(b *testing.B) {
	useNativeCrypto(b)
	hosts := newHosts(b, 2)
	content := files{}
	for i := range byte(20) {
		content[fmt.Sprintf("part-%d.bin", i)] = noise(i, 10_000_000)
	}
	author := share(b, hosts[1], dat13, content)
	first := rig.StartAgent(b, hosts[0])
	first.Run(b, "pin", "add", author.key)
	awaitPin(b, first, author.key, syncedWith(content))
	first.Stop()
	theirs := rig.MedianOf(rounds, func() float64 { return timeClone(b, hosts[0], author.key, content) })
	author.Stop()

	first.Start(b)
	var ours, receiverMB float64
	senderMB := rig.AddedRSS(b, first.PID, func() {
		ours = rig.MedianOf(rounds, func() float64 {
			seconds, addedMB := timeAgent(b, hosts[1], author.key, content)
			receiverMB = max(receiverMB, addedMB)
			return seconds
		})
	})
	rig.Figure{
		What: "Sync a 200 MB Dat archive between two machines", Ours: fmt.Sprintf("%.2f s", ours), Peer: fmt.Sprintf("dat share to dat clone, with libsodium: %.2f s", theirs),
		Result: fmt.Sprintf("%.1f×", theirs/ours), Target: "≥ 2.5×", Met: theirs/ours >= 2.5,
	}.Report(b)
	rig.Figure{
		What: "RSS added by that sync", Ours: fmt.Sprintf("receiver %.1f MB, sender %.1f MB", receiverMB, senderMB),
		Result: fmt.Sprintf("%.1f MB", max(receiverMB, senderMB)), Target: "< 20 MB", Met: max(receiverMB, senderMB) < 20,
	}.Report(b)
}

// Files are 100 to a folder: dat writes into each entry a list of its siblings,
// so the metadata of one huge folder grows with the square of its size.
func BenchmarkSyncManyFiles(b *testing.B) {
	useNativeCrypto(b)
	measure := func(count int) float64 {
		hosts := newHosts(b, 2)
		content := files{}
		for i := range count {
			content[fmt.Sprintf("folder-%d/file-%d.bin", i/100, i)] = noise(byte(i), 2000)
		}
		dir := b.TempDir()
		content.writeTo(b, dir)
		author := rig.Start(b, hosts[1].Command("node", "author.mjs", dir))
		key := author.Await(b, `dat://(\w{64})`)[1]
		first := rig.StartAgent(b, hosts[0], "WEBDM_PINS_PEERS=192.0.2.2:3000")
		defer first.Stop()
		first.Run(b, "pin", "add", key, "--wait")
		author.Stop()
		return rig.MedianOf(rounds, func() float64 {
			seconds, _ := timeAgent(b, hosts[1], key, content)
			return seconds
		})
	}
	few, many := measure(1000), measure(10_000)
	rig.Figure{
		What: "Sync a Dat archive of 10,000 files", Ours: fmt.Sprintf("%.2f s", many), Peer: fmt.Sprintf("webdm, 1,000 files: %.2f s", few),
		Result: fmt.Sprintf("%.1f×", many/few), Target: "≤ 12×", Met: many/few <= 12,
	}.Report(b)
}

// pollPin looks more often than awaitPin, whose pause would swamp a short sync.
func pollPin(b *testing.B, agent *rig.Agent, key string, holds func(client.Pin) bool) {
	var pin client.Pin
	for deadline := time.Now().Add(patience); !holds(pin); time.Sleep(10 * time.Millisecond) {
		if err := agent.Get("/api/v2/pins/"+key, &pin); err != nil || time.Now().After(deadline) {
			b.Fatalf("the pin is %+v (%v)", pin, err)
		}
	}
}
