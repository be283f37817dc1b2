//go:build e2e

package backups

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

// withMounts prepares an agent whose catalogue is one disk, and whose videos are a link to another.
func withMounts(t *testing.T, size string) *rig.Agent {
	a := rig.NewAgent(t, rig.NewHost(t), agentEnv(t)...)
	mount(t, filepath.Join(a.StateDir, "catalog"), size)
	rig.Must(t, os.Symlink(mount(t, t.TempDir(), size), filepath.Join(a.StateDir, "videos")))
	return a
}

// mark fills each of an agent's disks with files that say whose they are.
func mark(t *testing.T, a *rig.Agent, whose string, files int) {
	for _, folder := range []string{"catalog", "videos", "notes"} {
		for i := range files {
			write(t, filepath.Join(a.StateDir, folder, fmt.Sprintf("%s-%d.txt", whose, i)), whose+"\n")
		}
	}
}

// marks counts the files of each owner, and fails if a restore has left work behind.
func marks(t *testing.T, a *rig.Agent) string {
	return strings.Join(strings.Fields(shell(t, `cd "$1"; mountpoint -q catalog; test -L videos; ls -d {.,catalog,videos}/.restore-* 2>/dev/null || true
		cat {catalog,videos,notes}/*.txt | sort | uniq -c`, a.StateDir)), " ")
}

func TestMountPointsWorkInBothDirections(t *testing.T) {
	t.Parallel()
	from, to, file := withMounts(t, "16m"), withMounts(t, "8m"), filepath.Join(t.TempDir(), "backup.tar.gz")
	from.Start(t)
	to.Start(t)
	mark(t, from, "new", 1)
	mark(t, to, "old", 1)
	unchanged := func(says string) {
		t.Helper()
		refused(t, to.Command("restore", "--yes", file), says)
		to.Stop()
		to.Start(t)
		if to.Expect(t, 200, "GET", "/api/v2/audit", "", nil); marks(t, to) != "3 old" {
			t.Fatalf("after %q, the disks hold %s", says, marks(t, to))
		}
	}
	writeNoise(t, filepath.Join(from.StateDir, "videos", "film"), 12<<20)
	from.Run(t, "backup", file)
	unchanged("free some space")

	rig.Must(t, os.Remove(filepath.Join(from.StateDir, "videos", "film")))
	from.Run(t, "backup", file)
	shell(t, `mount -o remount,ro "$1/catalog"`, to.StateDir)
	unchanged("cannot write to catalog")
	shell(t, `mount -o remount,rw "$1/catalog"; mount --bind "$1/device-id" "$1/device-id"`, to.StateDir)
	t.Cleanup(func() { _ = exec.Command("umount", filepath.Join(to.StateDir, "device-id")).Run() })
	unchanged("device-id in the state directory is a mount point")
	// Nothing shows beforehand that this file cannot be moved, so the swap meets it after the state directory is done.
	shell(t, `umount "$1/device-id"; chattr +i "$1/videos/old-0.txt"`, to.StateDir)
	unchanged("the restore was undone")
	to.AwaitText(t, "/api/v2/audit", "began to restore", "kept the old state")
	shell(t, `chattr -i "$1/videos/old-0.txt"`, to.StateDir)

	to.Run(t, "restore", "--yes", file)
	to.Stop()
	to.Token = from.Token
	to.Start(t)
	if to.Expect(t, 200, "GET", "/api/v2/audit", "", nil); marks(t, to) != "3 new" {
		t.Errorf("the disks hold %s", marks(t, to))
	}
}

func TestAKilledRestoreEndsAsTheOldStateOrTheNew(t *testing.T) {
	t.Parallel()
	const files = 400
	from, file := withMounts(t, "16m"), filepath.Join(t.TempDir(), "backup.tar.gz")
	from.Start(t)
	mark(t, from, "new", files)
	from.Run(t, "backup", "--full", file)
	// Each pattern appears at a later step, and the kill follows at once.
	ended := map[string]int{}
	for _, step := range []string{".restore-receiving", "videos/.restore-*/new", ".restore/record.json", ".restore-*/cleared", "catalog/.restore-*/old", "videos/.restore-*/old", "videos/new-0.txt"} {
		to := withMounts(t, "16m")
		to.Start(t)
		mark(t, to, "old", files)
		restoring := rig.Start(t, to.Command("restore", "--yes", file))
		for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(200 * time.Microsecond) {
			seen, _ := filepath.Glob(filepath.Join(to.StateDir, step))
			if _, err := os.Stat(filepath.Join(to.StateDir, "videos", "new-0.txt")); len(seen) > 0 || err == nil {
				break
			}
		}
		to.Kill()
		restoring.Kill()
		to.Start(t)
		to.Run(t, "backups", "status")
		whose := strings.TrimPrefix(marks(t, to), fmt.Sprint(3*files, " "))
		if to.Token = map[string]string{"old": to.Token, "new": from.Token}[whose]; to.Token == "" {
			t.Fatalf("after a kill at %s, the disks hold %s", step, whose)
		}
		to.AwaitText(t, "/api/v2/audit", map[string]string{"old": "e2e", "new": "started from a restored backup"}[whose])
		ended[whose]++
		to.Stop()
	}
	if ended["old"] == 0 || ended["new"] == 0 {
		t.Errorf("the kills ended as %v, so they missed a side of the decision", ended)
	}
}
