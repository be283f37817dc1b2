package peers_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

// withMDNS sends no multicast, as the agent listens on loopback. e2e/discovery covers the rest.
func withMDNS(config *agent.Config) { config.MDNS.Enabled = true }

func TestOnLoopbackItStaysOffTheNetwork(t *testing.T) {
	a := agenttest.Start(t, withMDNS)
	a.Call(a.Token("read"), http.MethodGet, "/api/v2/devices/", "").Expect(http.StatusOK, "[]")
	if presence, err := a.Presence(t.Context()); err != nil || presence.Name != "" || !strings.Contains(presence.Problem, "loopback") {
		t.Errorf("the presence is %+v (%v)", presence, err)
	}
}

func TestReadingNeedsTheReadScope(t *testing.T) {
	a := agenttest.Start(t, withMDNS)
	for _, path := range []string{"/api/v2/devices", "/api/v2/devices/self"} {
		a.Call("", http.MethodGet, path, "").Expect(http.StatusUnauthorized)
		a.Call(a.Token("pin"), http.MethodGet, path, "").Expect(http.StatusForbidden)
	}
}

func TestTheStoredName(t *testing.T) {
	for stored, want := range map[string]int{"\x00\x00": http.StatusOK, `{"format":2,"name":{}}`: http.StatusServiceUnavailable} {
		a := agenttest.Start(t, withMDNS, func(config *agent.Config) {
			dir := filepath.Join(config.StateDir, "mdns")
			if err := os.Mkdir(dir, 0o700); err != nil {
				t.Fatal(err)
			}
			if err := os.WriteFile(filepath.Join(dir, "name.json"), []byte(stored), 0o600); err != nil {
				t.Fatal(err)
			}
		})
		a.Call(a.Admin, http.MethodGet, "/api/v2/devices", "").Expect(want)
	}
}

func TestABadNameStopsTheStart(t *testing.T) {
	config := agent.DefaultConfig()
	config.MDNS.Name = "front desk"
	if err := config.Validate(); err == nil || !strings.Contains(err.Error(), `mdns.name: cannot use "front desk"`) {
		t.Errorf("got %v", err)
	}
}
