package agent_test

import (
	"testing"

	"webdm/agent/internal/agenttest"
)

func TestMetricsAndTheDoctor(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	installRunning(t, a, "clock")
	a.Call(a.Admin, "GET", packagesPath+"unknown", "").Expect(404)
	a.Call(a.Token("read"), "GET", "/metrics", "").Expect(200, "webdm_snaps_installed 1\n", `webdm_snap_service_up{snap="clock",service="main"} 1`,
		`webdm_requests_total{service="packages",outcome="refused"} 1`, `webdm_jobs{status="done"} 1`, "process_resident_memory_bytes")
	a.Call(a.Admin, "GET", "/api/v2/doctor?now=2001-01-01T00:00:00Z", "").Expect(200, `{"check":"services","ok":true`, `{"check":"clock","ok":false`)
}
