package agent_test

import (
	"os"
	"path/filepath"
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

func TestSecretsAreForTheOwnerAlone(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, func(config *agent.Config) { config.StateDir = filepath.Join(config.StateDir, "new") })
	for _, name := range []string{".", "control.sock", "auth/auth.db", "tls/self-signed.pem"} {
		info, err := os.Stat(filepath.Join(a.Config.StateDir, name))
		if must(t, err); info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%s has the mode %v", name, info.Mode())
		}
	}
}
