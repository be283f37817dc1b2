//go:build e2e

// Package uploads tests uploads that break off, with the stock tus-js-client and with the page in real Chromium.
package uploads

import (
	"crypto/rand"
	"crypto/sha3"
	"encoding/base64"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"webdm/e2e/rig"
)

// largeSnap gives a file of that many MiB, and its digest.
func largeSnap(t *testing.T, mebibytes int) (path, digest string) {
	noise := make([]byte, mebibytes<<20)
	_, _ = rand.Read(noise)
	path = rig.Snap{Name: "large", Files: map[string]string{"noise": string(noise)}}.Pack(t)
	content, err := os.ReadFile(path)
	rig.Must(t, err)
	sum := sha3.Sum384(content)
	return path, base64.RawURLEncoding.EncodeToString(sum[:])
}

func TestTheStockClientOutlastsAKillAndItsOwnEnd(t *testing.T) {
	t.Parallel()
	rig.NPM(t, rig.Path("e2e", "uploads"))
	agent := rig.StartAgent(t, rig.NewHost(t), "WEBDM_MDNS_ENABLED=false")
	file, digest := largeSnap(t, 6)
	memory := filepath.Join(t.TempDir(), "urls.json")
	client := func(step string) *exec.Cmd {
		return agent.Host.Command("node", "stock.mjs", step, rig.URL, agent.Token, file, memory)
	}
	first := rig.Start(t, client("begin"))
	first.Await(t, "paused")
	agent.Kill()
	rig.Must(t, syscall.Kill(first.PID, syscall.SIGUSR2))
	first.Await(t, "retrying")
	agent.Start(t)
	first.Await(t, "leaving")

	if out := rig.Output(t, client("resume")); !strings.Contains(out, "from 4194304\n") {
		t.Errorf("the second run printed %s", out)
	}
	agent.AwaitText(t, "/api/v2/catalog", digest)
	agent.Run(t, "install", "large")
	rig.Output(t, client("terminate"))
	agent.AwaitText(t, "/api/v2/uploads", "[]")
}

func TestThePageGoesOnAfterEveryKindOfBreak(t *testing.T) {
	t.Parallel()
	agent := rig.StartAgent(t, rig.NewHost(t), "WEBDM_MDNS_ENABLED=false")
	file, digest := largeSnap(t, 20)
	browser := rig.Start(t, rig.Browser(t, agent.Host, "flow.ts", "AGENT_URL=http://127.0.0.1:4300", "AGENT_TOKEN="+agent.Token, "SNAP="+file,
		"OLD_SNAP="+filepath.Join(t.TempDir(), filepath.Base(file)), "PARTS="+filepath.Join(agent.StateDir, "uploads", "parts")))
	browser.Await(t, "restart now|Error")
	agent.Stop()
	agent.Start(t)
	rig.Must(t, syscall.Kill(browser.PID, syscall.SIGUSR2))
	if browser.Await(t, "all arrived|Error")[0] == "Error" {
		t.FailNow()
	}
	agent.AwaitText(t, "/api/v2/catalog", digest)
	agent.AwaitText(t, "/api/v2/uploads", "[]")
}

func TestAnUploadHoldsItsRoomAndASnapCanStillUseTheReserve(t *testing.T) {
	t.Parallel()
	agent := rig.NewAgent(t, rig.NewHost(t), "WEBDM_MDNS_ENABLED=false", "WEBDM_DISK_RESERVE=30MiB")
	rig.Output(t, exec.Command("mount", "-t", "tmpfs", "-o", "size=64m,mode=700", "tmpfs", agent.StateDir))
	t.Cleanup(func() { _ = exec.Command("umount", "--lazy", agent.StateDir).Run() })
	agent.Start(t)
	for _, want := range []int{http.StatusCreated, http.StatusInsufficientStorage} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, rig.URL+"/api/v2/uploads", nil)
		request.Header = http.Header{"Authorization": {"Bearer " + agent.Token}, "Tus-Resumable": {"1.0.0"}, "Upload-Length": {"30000000"}}
		response, err := agent.Host.HTTP().Do(request)
		rig.Must(t, err)
		if _ = response.Body.Close(); response.StatusCode != want {
			t.Fatalf("an upload of 30 MB got %d, want %d", response.StatusCode, want)
		}
	}
	file, digest := largeSnap(t, 9)
	agent.Run(t, "catalog", "add", "--unsigned", file)
	agent.AwaitText(t, "/api/v2/catalog", digest)
}
