//go:build e2e

package feed

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

func TestAKillLeavesWholeVersions(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	device := rig.StartAgent(t, host)
	remote := client.New(rig.URL, device.Token, host.HTTP().Transport)
	device.Run(t, "feed", "set", "copy", "--upstream", feedURL)
	code := strings.Repeat("work();\n", 100_000)
	for round := range 12 {
		version := fmt.Sprint("1.0.", round)
		tarball, err := os.Open(handMade(t, filepath.Join(t.TempDir(), "a.tgz"), "a", version, map[string]string{"index.js": version, "lazy.js": code + version}))
		rig.Must(t, err)
		acknowledged := make(chan bool)
		go func() {
			defer tarball.Close()
			_, err := remote.PublishPilet(t.Context(), client.DefaultFeed, "", tarball)
			_, _ = remote.SyncFeed(t.Context(), "copy")
			acknowledged <- err == nil
		}()
		time.Sleep(time.Duration(round*round) * time.Millisecond)
		device.Kill()
		wasAcknowledged := <-acknowledged
		device.Start(t)

		for _, path := range []string{"/api/v1/pilet", "/api/v1/pilet/copy"} {
			var feed struct {
				Items []struct{ Version, Link string }
			}
			device.Expect(t, http.StatusOK, http.MethodGet, path, "", &feed)
			if wasAcknowledged && path == "/api/v1/pilet" && (len(feed.Items) == 0 || feed.Items[0].Version != version) {
				t.Fatalf("%s was acknowledged, but the feed has %v", version, feed.Items)
			}
			for _, item := range feed.Items {
				if lazy, err := download(host, strings.Replace(item.Link, "index.js", "lazy.js", 1)); lazy != code+item.Version {
					t.Fatalf("%s lists %s, whose chunk has %d bytes (%v)", path, item.Version, len(lazy), err)
				}
			}
		}
	}
	expectText(t, device.Run(t, "feed", "sync", "copy"), "synced")
}
