package agent_test

import (
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
	"webdm/internal/dirlock"
)

func TestASecondAgentIsRefusedButALockThatIsEndingIsAwaited(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	if err := agent.Run(t.Context(), a.Config); err == nil || !strings.Contains(err.Error(), "another webdm agent is using "+a.Config.StateDir) {
		t.Errorf("a second agent = %v, want a refusal that names the folder", err)
	}
	a.Stop()
	leftover, err := dirlock.Take(a.Config.StateDir)
	if err != nil {
		t.Fatal(err)
	}
	time.AfterFunc(100*time.Millisecond, func() { _ = leftover.Close() })
	a.Restart()
	a.Call(a.Admin, "GET", packagesPath, "").Expect(200)
}
