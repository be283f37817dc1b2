//go:build e2e

package backups

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"webdm/e2e/rig"
)

func TestAFolder(t *testing.T) {
	t.Parallel()
	rig.Need(t, "mkfs.ext4", "e2fsprogs")
	image, dir := filepath.Join(t.TempDir(), "stick"), t.TempDir()
	a := startAgent(t, rig.NewHost(t))
	refused(t, a.Command("backups", "target", dir), "no disk seems to be mounted")
	shell(t, `truncate -s 24M "$1"; mkfs.ext4 -q -m 0 "$1"; mount -o loop "$1" "$2"`, image, dir)
	t.Cleanup(func() { _ = exec.Command("umount", "--lazy", dir).Run() })
	lifeOfATarget(t, a, place{url: dir, dir: dir}, "is full", func() {
		shell(t, `umount "$1"`, dir)
		refused(t, a.Command("backups", "run"), "mount its disk")
		if left, _ := os.ReadDir(dir); len(left) > 0 {
			t.Errorf("the empty mount point now holds %v", left)
		}
		shell(t, `mount -o loop "$1" "$2"`, image, dir)
	})
}

func TestSFTP(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	p, byPassword := startSFTP(t, host, mount(t, t.TempDir(), "20m"))
	a := startAgent(t, host, "WEBDM_BACKUPS_TIMEOUT=5s")
	set := func(args ...string) *exec.Cmd {
		return a.Command(append([]string{"backups", "target", p.url}, args...)...)
	}
	refused(t, set(p.login[2:]...), "host key is SHA256:")
	refused(t, set(append([]string{"--host-key", "SHA256:" + strings.Repeat("A", 43)}, p.login[2:]...)...), "not the pinned")
	refused(t, set(append(slices.Clone(p.login[:2]), "--password-file", write(t, filepath.Join(t.TempDir(), "wrong"), "wrong"))...), "refused the login")
	rig.Output(t, set(byPassword...))
	a.Run(t, "backups", "forget")
	lifeOfATarget(t, a, p, "is full", func() { stall(t, a, p, "did not answer") })
	p.process.Kill()
	refused(t, a.Command("backups", "run"), "connection refused")
}

func TestS3(t *testing.T) {
	t.Parallel()
	host := rig.NewHost(t)
	p := startS3(t, host, mount(t, t.TempDir(), "20m"))
	a := startAgent(t, host, "WEBDM_BACKUPS_TIMEOUT=5s")
	wrong := write(t, filepath.Join(t.TempDir(), "wrong"), "wrong")
	refused(t, a.Command("backups", "target", p.url, "--access-key", "keeper", "--secret-key-file", wrong), "SignatureDoesNotMatch")
	// This server answers a full disk as any other fault of its own.
	lifeOfATarget(t, a, p, "may be full", func() { stall(t, a, p, "too slow") })
	p.process.Kill()
	refused(t, a.Command("backups", "run"), "connection refused")
}

func stall(t *testing.T, a *rig.Agent, p place, says string) {
	rig.Must(t, syscall.Kill(p.process.PID, syscall.SIGSTOP))
	defer func() { rig.Must(t, syscall.Kill(p.process.PID, syscall.SIGCONT)) }()
	refused(t, a.Command("backups", "run"), says)
}

// lifeOfATarget backs up, prunes, meets a fault and a full disk, and then gets the files back both with webdm and without.
func lifeOfATarget(t *testing.T, a *rig.Agent, p place, saysWhenFull string, fault func()) {
	key := write(t, filepath.Join(t.TempDir(), "key.txt"), a.Run(t, append([]string{"backups", "target", p.url}, p.login...)...))
	a.Run(t, "backups", "set", "--keep", "1")
	film := filepath.Join(a.StateDir, "videos", "film")
	writeNoise(t, film, 6<<20)
	first := backUp(t, a)
	// Files that are not ours fill the first page of a listing.
	shell(t, `cd "$1"/webdm-*/data; mkdir 0; touch 0/{1..1100}`, p.dir)
	second := backUp(t, a)
	if listed := a.Run(t, "backups", "list"); first.Sent < 6<<20 || second.Sent > 1<<20 || strings.Contains(listed, first.ID) {
		t.Errorf("it made %+v and %+v, and lists\n%s", first, second, listed)
	}
	fault()
	writeNoise(t, film+"2", 30<<20)
	refused(t, a.Command("backups", "run"), saysWhenFull)
	a.Run(t, "backups", "verify", second.ID, "--recovery-key", key)

	want := shell(t, `sha256sum <"$1"`, film)
	if got := shell(t, `sha256sum <"$1/state/videos/film"`, unpackWithStockTools(t, p.dir, key, second.ID)); got != want {
		t.Error("age and tar gave another film")
	}
	told := a.Output() + a.Run(t, "audit") + a.Run(t, "backups", "status", "--json")
	if recoveryKey, _ := os.ReadFile(key); strings.Contains(told, secret) || strings.Contains(told, "PRIVATE KEY") || strings.Contains(told, string(recoveryKey[16:60])) {
		t.Errorf("a secret is in\n%s", told)
	}

	a.Stop()
	blank := startAgent(t, a.Host)
	blank.Run(t, append([]string{"backups", "restore", "latest", "--yes", "--recovery-key", key, "--from", p.url}, p.login...)...)
	if got := shell(t, `sha256sum <"$1/videos/film"`, blank.StateDir); got != want {
		t.Error("the restore gave another film")
	}
	*a = *blank
}

// unpackWithStockTools runs the manual's own recipe.
func unpackWithStockTools(t *testing.T, disk, key, id string) (into string) {
	rig.Need(t, "age", "age")
	manual, err := os.ReadFile(rig.Path("docs", "how-to", "restore.md"))
	rig.Must(t, err)
	recipe := regexp.MustCompile(`(?m)^    while read .*$`).FindString(string(manual))
	into = t.TempDir()
	recipe = regexp.MustCompile(`backups/\S+\.list`).ReplaceAllString(recipe, "backups/"+id+".list")
	lists, _ := filepath.Glob(filepath.Join(disk, "webdm-*", "backups", id+".list"))
	if len(lists) != 1 {
		t.Fatalf("the target has the lists %v", lists)
	}
	shell(t, `cd "$1"; `+strings.NewReplacer("~/key.txt", key, "~/files", into).Replace(recipe), filepath.Dir(filepath.Dir(lists[0])))
	return into
}
