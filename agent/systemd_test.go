package agent_test

import (
	"net"
	"path/filepath"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

func TestTheWatchdogIsFedOnlyWhileTheAgentAnswers(t *testing.T) {
	socket := &net.UnixAddr{Name: filepath.Join(t.TempDir(), "n"), Net: "unixgram"}
	systemd, err := net.ListenUnixgram("unixgram", socket)
	if err != nil {
		t.Fatal(err)
	}
	defer systemd.Close()
	t.Setenv("NOTIFY_SOCKET", socket.Name)
	t.Setenv("WATCHDOG_USEC", "900000")
	agenttest.Start(t)
	_ = systemd.SetReadDeadline(time.Now().Add(time.Minute))
	for _, want := range []string{"READY=1", "WATCHDOG=1"} {
		message := make([]byte, 64)
		if n, err := systemd.Read(message); err != nil || string(message[:n]) != want {
			t.Fatalf("systemd heard %q (%v), want %s", message[:n], err, want)
		}
	}

	deaf, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer deaf.Close()
	if agent.CheckAlive(t, deaf.Addr()) == nil {
		t.Error("a port that answers nothing counts as alive")
	}
}
