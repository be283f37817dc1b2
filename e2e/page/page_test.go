//go:build e2e

// Package page tests the page as one product, in real Chromium.
package page

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"webdm/e2e/rig"
)

// offer puts snap files into the catalogue of an agent that has not started.
func offer(t testing.TB, agent *rig.Agent, files ...string) {
	catalog := filepath.Join(agent.StateDir, "catalog")
	rig.Must(t, os.MkdirAll(catalog, 0o700))
	for _, file := range files {
		content, err := os.ReadFile(file)
		rig.Must(t, err)
		rig.Must(t, os.WriteFile(filepath.Join(catalog, filepath.Base(file)), content, 0o644))
	}
}

func examples(t testing.TB) []string {
	files, err := filepath.Glob(filepath.Join(rig.Examples(t), "*.snap"))
	rig.Must(t, err)
	return files
}

// Each flow runs on a .local name over plain HTTP, which is no secure context.
const localURL = "AGENT_URL=http://webdm.local:4200"

func newAgent(t testing.TB) *rig.Agent {
	return rig.NewAgent(t, rig.NewHost(t), "WEBDM_ALLOWED_HOSTS=webdm.local", "WEBDM_PACKAGES_SETTLE=2s")
}

func TestEveryFlowOnAPhoneAndADesktop(t *testing.T) {
	for _, size := range []string{"phone", "desktop"} {
		t.Run(size, func(t *testing.T) {
			t.Parallel()
			agent := newAgent(t)
			offer(t, agent, examples(t)...)
			offer(t, agent,
				rig.Snap{Name: "markup", YAML: `title: '<img src=x onerror="alert(1)">'` + "\nsummary: <b>bold</b>"}.Pack(t),
				rig.Snap{Name: "a-name-that-goes-on-and-on-and-on-and-on", Version: "1.0.0+git20261221.abcdef0123456", YAML: "summary: Averyveryveryveryveryveryveryveryveryverylongword"}.Pack(t),
				rig.Snap{Name: "menu", YAML: "title: قائمة الطعام اليومية\nsummary: تعرض قائمة اليوم على الشاشة"}.Pack(t),
				rig.Snap{Name: "clock", Services: map[string]string{"tick": "echo tick; exec sleep 600"}}.Pack(t),
				rig.Snap{Name: "clock", Version: "2.0", Services: map[string]string{"tick": "echo cannot find the time; exit 1"}}.Pack(t),
			)
			agent.Start(t)
			var code struct{ Code string }
			rig.Must(t, json.Unmarshal([]byte(agent.Run(t, "pair", "--json")), &code))
			noise := make([]byte, 2<<20)
			_, _ = rand.Read(noise)
			upload := rig.Snap{Name: "large", Files: map[string]string{"noise": string(noise)}}.Pack(t)
			agent.Browse(t, "flows.ts", localURL, "SIZE="+size, "CODE="+code.Code, "UPLOAD="+upload)
		})
	}
}

func TestThePageCatchesUpAfterTheAgentWasAway(t *testing.T) {
	t.Parallel()
	agent := newAgent(t)
	offer(t, agent, rig.Snap{Name: "first"}.Pack(t), rig.Snap{Name: "second"}.Pack(t))
	agent.Start(t)
	browser := rig.Start(t, rig.Browser(t, agent.Host, "away.ts", localURL, "AGENT_TOKEN="+agent.Token))
	browser.Await(t, "watching")
	agent.Stop()
	browser.Await(t, "reconnecting")
	agent.Start(t)
	agent.Run(t, "install", "first")
	browser.Await(t, "asleep")
	agent.Run(t, "install", "second")
	rig.Must(t, syscall.Kill(browser.PID, syscall.SIGUSR2))
	browser.Await(t, "caught up")
}

func TestThePageLoadsInParts(t *testing.T) {
	t.Parallel()
	agent := newAgent(t)
	agent.Start(t)
	t.Log(agent.Browse(t, "parts.ts", localURL))
}

// TestPictures takes the README's pictures. `make pictures` copies them into docs/.
func TestPictures(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	rig.NewLAN(t).Join(t, host, "192.0.2.10/24")
	agent := rig.NewAgent(t, host)
	offer(t, agent, examples(t)...)
	agent.Start(t)
	agent.Run(t, "install", "--version", "1.0", "hello-web", "pinboard", "heartbeat")
	agent.AwaitText(t, "/api/v2/agent", "webdm.local")
	agent.Browse(t, "pictures.ts", localURL)
}

func BenchmarkPage(b *testing.B) {
	agent := newAgent(b)
	for i := range 500 {
		offer(b, agent, rig.Snap{Name: fmt.Sprintf("app-%d", i), YAML: fmt.Sprintf("summary: Does job number %d", i*7)}.Pack(b))
	}
	agent.Start(b)
	var measured struct{ Bytes, Milliseconds float64 }
	rig.Must(b, json.Unmarshal([]byte(agent.Browse(b, "measure.ts", localURL)), &measured))
	size, filter := fmt.Sprintf("%.1f KB", measured.Bytes/1000), fmt.Sprintf("%.1f ms", measured.Milliseconds)
	rig.Figure{What: "The page's first load, compressed", Ours: size, Result: size, Target: "< 50 KB", Met: measured.Bytes < 50_000}.Report(b)
	rig.Figure{What: "Filter 500 snaps, from key to layout, slowest key's median", Ours: filter, Result: filter, Target: "< 16.7 ms", Met: measured.Milliseconds < 16.7}.Report(b)
}
