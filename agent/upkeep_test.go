package agent_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/internal/dirlock"
)

func backUp(t *testing.T, a *agenttest.Agent) string {
	t.Helper()
	var archive strings.Builder
	if err := a.Backup(t.Context(), &archive); err != nil {
		t.Fatal(err)
	}
	return archive.String()
}

func TestABackupMadeUnderWritesMovesToAnotherAgent(t *testing.T) {
	t.Parallel()
	from, to := agenttest.Start(t), agenttest.Start(t)
	from.Install(snap{Name: "notes", Version: "1"})
	to.Install(snap{Name: "local", Version: "1"})
	var writing sync.WaitGroup
	writing.Go(func() {
		for i := range 30 {
			_, _ = from.CreateToken(t.Context(), client.TokenRequest{Name: fmt.Sprint(i), Scopes: []string{"read"}})
		}
	})
	archive := backUp(t, from)
	writing.Wait()

	to.Call(to.Admin, "POST", "/api/v2/restore", archive).Expect(202)
	agenttest.Eventually(t, "the restored token works", func() bool {
		_, err := client.New(to.URL, from.Admin, &http.Transport{DisableKeepAlives: true}).Session(t.Context())
		return err == nil
	})
	to.Call(to.Admin, "GET", packagesPath, "").Expect(401)
	to.Call(from.Admin, "GET", packagesPath+"notes", "").Expect(200, `"source":"catalog"`)
	to.Call(from.Admin, "GET", packagesPath+"local", "").Expect(200, `"status":"installed"`)
	to.Call(from.Admin, "GET", "/api/v2/jobs", "").Expect(200, "Install notes")
	to.Call(from.Admin, "GET", "/api/v2/audit", "").Expect(200, "Install notes")
	before, _ := from.Agent(t.Context())
	to.Call(from.Admin, "GET", "/api/v2/agent", "").Expect(200, before.ID)
}

func archiveOf(manifest string, headers ...tar.Header) string {
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	archive := tar.NewWriter(packed)
	_ = archive.WriteHeader(&tar.Header{Name: "webdm-backup.json", Size: int64(len(manifest))})
	_, _ = archive.Write([]byte(manifest))
	for _, header := range headers {
		_ = archive.WriteHeader(&header)
	}
	_, _ = archive.Close(), packed.Close()
	return out.String()
}

func TestABadBackupChangesNothing(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	whole := backUp(t, a)
	flipped := []byte(whole)
	flipped[len(flipped)-6] ^= 1
	const current = `{"format":1}`
	for archive, says := range map[string]string{
		"plain text, and long enough":                              "no backup",
		whole[:len(whole)/2]:                                       "cut short",
		whole[:len(whole)-4]:                                       "cut short",
		string(flipped):                                            "checksum",
		archiveOf(`{"format":2}`):                                  "upgrade webdm",
		archiveOf(current, tar.Header{Name: "../outside"}):         "no part",
		archiveOf(current, tar.Header{Name: "packages/builtin/x"}): "no part",
		archiveOf(current, tar.Header{Name: "a", Typeflag: tar.TypeSymlink, Linkname: ".."}): "no part",
	} {
		a.Call(a.Admin, "POST", "/api/v2/restore", archive).Expect(400, says)
	}
	a.Restart()
	a.Call(a.Admin, "GET", packagesPath, "").Expect(200)
}

func TestARestoreThatWasCutShortGoesOn(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	a.Stop()
	moving := filepath.Join(a.Config.StateDir, ".restore-moving")
	if err := os.Mkdir(moving, 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.Rename(filepath.Join(a.Config.StateDir, "auth"), filepath.Join(moving, "auth")); err != nil {
		t.Fatal(err)
	}
	a.Restart()
	a.Call(a.Admin, "GET", "/api/v2/audit", "").Expect(200)
}

func TestMetricsAndTheDoctor(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	installRunning(t, a, "clock")
	a.Call(a.Admin, "GET", packagesPath+"unknown", "").Expect(404)
	a.Call(a.Token("read"), "GET", "/metrics", "").Expect(200, "webdm_snaps_installed 1\n", `webdm_snap_service_up{snap="clock",service="main"} 1`,
		`webdm_requests_total{service="packages",outcome="refused"} 1`, `webdm_jobs{status="done"} 1`, "process_resident_memory_bytes")
	a.Call(a.Admin, "GET", "/api/v2/doctor?now=2001-01-01T00:00:00Z", "").Expect(200, `{"check":"services","ok":true`, `{"check":"clock","ok":false`)
}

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
