package agent_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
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
)

func backUp(t *testing.T, a *agenttest.Agent) string {
	t.Helper()
	var archive strings.Builder
	if err := a.Backup(t.Context(), &archive); err != nil {
		t.Fatal(err)
	}
	return archive.String()
}

// restore returns once the agent has started afresh, and so knows a token that is in the archive.
func restore(t *testing.T, a *agenttest.Agent, archive, token string) {
	t.Helper()
	a.Call(a.Admin, "POST", "/api/v2/restore", archive).Expect(202)
	agenttest.Eventually(t, "the restored token works", func() bool {
		_, err := client.New(a.URL, token, &http.Transport{DisableKeepAlives: true}).Session(t.Context())
		return err == nil
	})
}

// filesOf gives the content of each plain file in a .tar.gz, by name.
func filesOf(t *testing.T, archive string) map[string]string {
	t.Helper()
	unpacked, err := gzip.NewReader(strings.NewReader(archive))
	must(t, err)
	files, entries := map[string]string{}, tar.NewReader(unpacked)
	for {
		header, err := entries.Next()
		if errors.Is(err, io.EOF) {
			return files
		}
		must(t, err)
		content, err := io.ReadAll(entries)
		if must(t, err); header.Typeflag == tar.TypeReg {
			files[header.Name] = string(content)
		}
	}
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

	restore(t, to, archive, from.Admin)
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
		archiveOf(`{"format":3}`):                                  "upgrade webdm",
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

func pinsOnLoopback(config *agent.Config) {
	config.Pins.Listen, config.Pins.SitesListen = "127.0.0.1:0", "127.0.0.1:0"
}

// Each backup-*.tar.gz is what a release made of the state-*.tar.gz beside it, in which every service has data.
func TestTheBackupOfEveryReleaseRestoresWholeAndBacksUpWhole(t *testing.T) {
	t.Parallel()
	archives, _ := filepath.Glob("testdata/backup-*.tar.gz")
	if len(archives) == 0 {
		t.Fatal("there is no saved backup")
	}
	for _, path := range archives {
		released, err := os.ReadFile(path)
		must(t, err)
		secret, err := os.ReadFile(filepath.Join(unpack(t, strings.Replace(path, "backup-", "state-", 1)), "token"))
		must(t, err)
		token, want := strings.TrimSpace(string(secret)), filesOf(t, string(released))

		first, second := agenttest.Start(t, pinsOnLoopback), agenttest.Start(t, pinsOnLoopback)
		restore(t, first, string(released), token)
		again := first.Call(token, "POST", "/api/v2/backup", "").Expect(200).Body
		got := filesOf(t, again)
		for name := range want {
			if _, kept := got[name]; !kept {
				t.Errorf("%s is in %s, but in no backup made now", name, path)
			}
		}
		restore(t, second, again, token)
		for target, text := range map[string]string{
			"/api/v2/auth/accounts": `"name":"ada"`, "/api/v2/audit": "took up revision 1", "/api/v2/catalog": "notes_2.0.snap",
			"/api/v2/jobs": "Upgrade notes to 2.0", "/files/local/1.0.0/asset.bin": "asset of local", "/api/v2/pins": `"state":"synced"`,
			"/underlay/menus/lunch.txt": "soup", "/data/contents?owner=shop": `"ref":"shop:film"`, "/api/v2/agent": strings.TrimSpace(want["device-id"]),
		} {
			agenttest.Eventually(t, target+" holds "+text, func() bool { return strings.Contains(second.Call(token, "GET", target, "").Body, text) })
		}
	}
}

func TestARestoreReplacesAllButTheInstalledSnaps(t *testing.T) {
	t.Parallel()
	from, to := agenttest.Start(t), agenttest.Start(t)
	writeFile(t, filepath.Join(from.Config.StateDir, "notes", "of the owner"), "kept")
	writeFile(t, filepath.Join(from.Config.StateDir, "pilets", "lobby", "README"), "kept")
	writeFile(t, filepath.Join(to.Config.StateDir, "fleet", "release.json"), "{}")
	restore(t, to, backUp(t, from), from.Admin)
	for name, want := range map[string]string{"notes/of the owner": "kept", "pilets/lobby/README": "kept", "fleet/release.json": ""} {
		if got, _ := os.ReadFile(filepath.Join(to.Config.StateDir, name)); string(got) != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
}

func TestARunningJobStopsARestoreAndStaysOutOfABackup(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t, settling(time.Minute))
	installRunning(t, a, "clock")
	a.Offer(snap{Name: "clock", Version: "2", Service: steady})
	a.Call(a.Admin, "UPGRADE", packagesPath+"clock", "").Expect(202)
	id := awaitWatch(t, a, "clock")
	archive, record := backUp(t, a), "packages/jobs/"+id+".json"
	if _, err := os.Stat(filepath.Join(a.Config.StateDir, record)); err != nil || filesOf(t, archive)[record] != "" {
		t.Errorf("the running job is in the backup, or not on disk (%v)", err)
	}
	a.Call(a.Admin, "POST", "/api/v2/restore", archive).Expect(409, `"job":"`+id+`"`)
}

func TestOneBackupOrRestoreRunsAtATime(t *testing.T) {
	t.Parallel()
	a := agenttest.Start(t)
	archive := backUp(t, a)
	slow, sender := io.Pipe()
	var restoring sync.WaitGroup
	defer restoring.Wait()
	defer sender.Close()
	restoring.Go(func() { _ = a.Restore(t.Context(), slow) })
	_, _ = io.WriteString(sender, archive[:len(archive)-1])
	agenttest.Eventually(t, "the restore begins", func() bool {
		_, err := os.Stat(filepath.Join(a.Config.StateDir, ".restore-receiving"))
		return err == nil
	})
	a.Call(a.Admin, "POST", "/api/v2/backup", "").Expect(409, "under way")
}

// runBackup makes a backup to the target, and gives the plan once that has ended in any way.
func runBackup(t *testing.T, a *agenttest.Agent) client.BackupPlan {
	t.Helper()
	plan, err := a.RunBackup(t.Context())
	must(t, err)
	agenttest.Eventually(t, "the backup ends", func() bool {
		plan, err = a.BackupPlan(t.Context())
		return err == nil && plan.Running == nil
	})
	return plan
}

// finishRestore follows a restore and its jobs, all of which have to succeed.
func finishRestore(t *testing.T, a *agenttest.Agent, begun agenttest.Answer) (restore client.Restore) {
	t.Helper()
	begun.Expect(202).Decode(&restore)
	restore, err := a.WaitRestore(t.Context(), restore)
	if must(t, err); restore.State != client.RestoreDone {
		t.Fatalf("the restore is %+v", restore)
	}
	for _, id := range restore.Jobs {
		if job, err := a.WaitJob(t.Context(), id, nil); err != nil || job.Status != "done" {
			t.Fatalf("the job is %+v (%v)", job, err)
		}
	}
	return restore
}
