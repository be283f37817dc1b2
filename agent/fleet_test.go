package agent_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

func TestWithoutNATSADeviceHoldsToItsLastRelease(t *testing.T) {
	agenttest.Start(t).Call("", "GET", "/api/v2/fleet", "").Expect(404)

	a := agenttest.Start(t, agenttest.InUnreachableFleet(t))
	a.Install(agenttest.Snap{Name: "unwanted", Version: "1"}, agenttest.Snap{Name: "unnamed", Version: "1"})
	a.Offer(agenttest.Snap{Name: "hello", Version: "1"}, agenttest.Snap{Name: "hello", Version: "2"})
	restartWith := func(release string) {
		a.Stop()
		if err := os.WriteFile(filepath.Join(a.Config.StateDir, "fleet", "release.json"), []byte(release), 0o600); err != nil {
			t.Fatal(err)
		}
		a.Restart()
	}
	await := func(text string) {
		t.Helper()
		agenttest.Eventually(t, text, func() bool { return strings.Contains(a.Call(a.Admin, "GET", "/api/v2/fleet", "").Body, text) })
	}
	restartWith(`{"format":1,"group":"shops","release":{"id":"a","revision":1,"state":{"snaps":{"hello":{"version":"1"},"far":{"version":"3"}},"absent":["unwanted"]}}}`)
	const converged = `"packages":[{"name":"hello","version":"1","managed":true},{"name":"unnamed","version":"1"}]`
	await(converged)
	await(`"state":"working","message":"far: there is no connection to NATS"`)
	await(`"connected":false,"problem":"cannot reach NATS`)

	a.Run(snapops.Request{Action: snapops.Upgrade, Package: "hello"})
	await(`"last_result":"Roll hello back to 1: done"`)
	await(converged)

	restartWith(`{"format":1,"group":"sho`)
	await(`"state":"unplanned"`)
	restartWith(`{"format":2}`)
	a.Call(a.Admin, "GET", "/api/v2/fleet", "").Expect(503, "has format 2")
}
