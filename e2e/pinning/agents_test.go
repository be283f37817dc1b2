//go:build e2e

package pinning

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// relayOnly passes one connection from host's port 3000 to target, and stalls after limit bytes.
func relayOnly(t *testing.T, host *rig.Host, target string, limit int64) {
	listener := host.Listen(t, "127.0.0.1:3000")
	go func() {
		near, err := listener.Accept()
		if err != nil {
			return
		}
		defer near.Close()
		far, err := host.Dial(t.Context(), "tcp", target)
		if err != nil {
			return
		}
		defer far.Close()
		go func() { _, _ = io.CopyN(near, far, limit) }()
		_, _ = io.Copy(far, near)
	}()
}

func committedBlocks(stateFile string) (blocks int64) {
	var state struct{ Held []struct{ Start, End int64 } }
	text, _ := os.ReadFile(stateFile)
	_ = json.Unmarshal(text, &state) // No file yet counts as no blocks.
	for _, span := range state.Held {
		blocks += span.End - span.Start
	}
	return blocks
}

func TestAgentsReplicateResumeAndHeal(t *testing.T) {
	t.Parallel()
	const blockSize, passed = 64 << 10, 50
	hosts := newHosts(t, 2)
	content := files{"film.bin": noise(5, 128*blockSize)}
	first, author := rig.StartAgent(t, hosts[0]), share(t, hosts[1], dat13, content)
	key := author.key
	first.Run(t, "pin", "add", key)
	awaitPin(t, first, key, syncedWith(content))
	author.Stop()

	relayOnly(t, hosts[1], "192.0.2.1:3282", passed*blockSize+blockSize*3/4)
	// It listens on loopback alone, since the first still dials the author's port on that host.
	second := rig.StartAgent(t, hosts[1], "WEBDM_PINS_LISTEN=127.0.0.1:3282", "WEBDM_MDNS_ENABLED=false", "WEBDM_PINS_PEERS=127.0.0.1:3000", "WEBDM_PINS_QUOTA=1MB")
	out, err := second.Command("pin", "add", "dat://"+key, "--name", "film", "--wait").CombinedOutput()
	if want := "the quota is 1 MB"; err == nil || !strings.Contains(string(out), want) {
		t.Fatalf("pin add --wait said %s (%v), want a failure with %q", out, err, want)
	}
	second.Run(t, "pin", "quota", "20MB")
	rig.Eventually(t, patience, func() error {
		if blocks := committedBlocks(contentFile(t, second, "state.json")); blocks != passed {
			return fmt.Errorf("%d blocks are on disk, want %d", blocks, passed)
		}
		return nil
	})

	second.Kill()
	second.Env = nil // From here on, the two find each other by mDNS.
	second.Start(t)
	if pin := awaitPin(t, second, key, syncedWith(content)); pin.Downloaded != (128-passed)*blockSize {
		t.Errorf("fetched %d bytes after the kill, want only the missing %d", pin.Downloaded, (128-passed)*blockSize)
	}

	second.Stop()
	data, err := os.OpenFile(contentFile(t, second, "data"), os.O_WRONLY, 0)
	rig.Must(t, err)
	defer data.Close()
	_, err = data.WriteAt([]byte("rot"), 9*blockSize+5)
	rig.Must(t, err)
	second.Start(t)
	awaitPin(t, second, key, func(p client.Pin) bool {
		return p.State == client.PinSynced && p.Downloaded == blockSize && strings.Contains(p.LastError, "damaged") && len(p.Peers) == 1
	})
	rig.Must(t, content.areServed(second.Host, "film"))
	expectSaid(t, second, "verify film", "All 130 blocks")
	expectSaid(t, second, "list", "synced")
	expectSaid(t, second, "show "+key[:8], "192.0.2.1:")
	expectSaid(t, second, "quota", "20 MB")
	expectSaid(t, second, "set FILM --name movie", ":4201/movie/")
	expectSaid(t, second, "remove dat://"+key+"/", "Unpinned movie")
}

func expectSaid(t *testing.T, agent *rig.Agent, command, want string) {
	t.Helper()
	if out := agent.Run(t, strings.Fields("pin "+command)...); !strings.Contains(out, want) {
		t.Errorf("pin %s printed no %q:\n%s", command, want, out)
	}
}
