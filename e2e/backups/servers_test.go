//go:build e2e

// Package backups tests backups and restores against real disks, OpenSSH, an S3 server, age, snapd and Chromium.
package backups

import (
	"crypto/rand"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// server gives a program from conda-forge. Debian's OpenSSH would start a server on this machine, and its rclone serves no S3.
func server(t testing.TB, name string) string {
	t.Helper()
	prefix := rig.Path(".cache", "conda", "backup-servers")
	rig.Exclusively(t, "backup-servers", func() {
		if _, err := os.Stat(filepath.Join(prefix, "bin", name)); err != nil {
			rig.Output(t, exec.Command("micromamba", "create", "-q", "-y", "-p", prefix, "-c", "conda-forge", "openssh", "rclone"))
		}
	})
	return filepath.Join(prefix, "bin", name)
}

func shell(t testing.TB, script string, args ...string) string {
	t.Helper()
	return rig.Output(t, exec.Command("bash", append([]string{"-euo", "pipefail", "-c", script, "bash"}, args...)...))
}

func write(t testing.TB, path, content string) string {
	t.Helper()
	rig.Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	rig.Must(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func writeNoise(t testing.TB, path string, size int64) {
	t.Helper()
	file, err := os.Create(write(t, path, ""))
	rig.Must(t, err)
	defer file.Close()
	_, err = io.CopyN(file, rand.Reader, size)
	rig.Must(t, err)
}

// mount puts a file system in memory at dir, until the test ends.
func mount(t testing.TB, dir, size string) string {
	t.Helper()
	shell(t, `mkdir -p "$1"; mount -t tmpfs -o "size=$2" tmpfs "$1"`, dir, size)
	t.Cleanup(func() { _ = exec.Command("umount", "--lazy", dir).Run() })
	return dir
}

func awaitPort(t testing.TB, host *rig.Host, address string) {
	t.Helper()
	rig.Eventually(t, time.Minute, func() error {
		conn, err := host.Dial(t.Context(), "tcp", address)
		if err == nil {
			err = conn.Close()
		}
		return err
	})
}

// secret is in every password and secret key of the servers.
const secret = "hush+4/ever"

// place is a target, as the command line names it.
type place struct {
	url   string
	login []string
	// dir is where its files are on this machine, and process serves them.
	dir     string
	process *rig.Process
}

// startSFTP runs OpenSSH with accounts of its own, and gives a login by password beside that by key.
func startSFTP(t testing.TB, host *rig.Host, dir string) (p place, byPassword []string) {
	t.Helper()
	rig.Need(t, "openssl", "openssl")
	own, keygen := t.TempDir(), server(t, "ssh-keygen")
	fingerprint := shell(t, `cd "$1"; for key in ed25519 ecdsa; do "$2" -q -t $key -N '' -f $key; done; "$2" -q -t ed25519 -N '' -f login; "$2" -l -f ecdsa.pub
		printf 'root:x:0:0::/:/bin/sh\nsshd:x:900:900::/:/bin/false\nkeeper:x:901:901::/var/disk:/bin/sh\n' >passwd
		echo "keeper:$(openssl passwd -6 "$3"):20000::::::" >shadow; chmod 644 passwd; chown 901 "$4"`, own, keygen, secret, dir)
	config := write(t, filepath.Join(own, "config"), "ListenAddress 127.0.0.1:2222\nHostKey "+own+"/ed25519\nHostKey "+own+"/ecdsa\n"+
		"AuthorizedKeysFile /var/login.pub\nStrictModes no\nPidFile none\nPerSourcePenalties no\nSubsystem sftp internal-sftp\n")
	process := rig.Start(t, host.Command("unshare", "--mount", "sh", "-ec", `mount --bind "$1/passwd" /etc/passwd; mount --bind "$1/shadow" /etc/shadow
		mount -t tmpfs -o mode=755 tmpfs /var; mkdir /var/empty /var/disk; mount --bind "$2" /var/disk; install -m 644 "$1/login.pub" /var; exec "$3" -D -e -f "$4"`,
		"sh", own, dir, server(t, "sshd"), config))
	awaitPort(t, host, "127.0.0.1:2222")
	// The pinned key is not the one that the server shows first.
	pin := []string{"--host-key", fingerprint}
	return place{"sftp://keeper@127.0.0.1:2222/~/", append(pin, "--ssh-key", filepath.Join(own, "login")), dir, process},
		append(pin, "--password-file", write(t, filepath.Join(own, "password"), secret+"\r\n"))
}

// startS3 runs rclone's S3 server, which checks each request's signature.
func startS3(t testing.TB, host *rig.Host, dir string) place {
	t.Helper()
	own := t.TempDir()
	rig.Must(t, os.Mkdir(filepath.Join(dir, "bucket"), 0o755))
	process := rig.Start(t, host.Command(server(t, "rclone"), "serve", "s3", dir, "--addr", "127.0.0.1:9000", "--auth-key", "keeper,"+secret,
		"--config", "/dev/null", "--cache-dir", own, "--dir-cache-time", "100ms"))
	awaitPort(t, host, "127.0.0.1:9000")
	login := []string{"--access-key", "keeper", "--secret-key-file", write(t, filepath.Join(own, "secret"), secret+"\n")}
	return place{"http://127.0.0.1:9000/bucket/caf%C3%A9%20tills+1", login, filepath.Join(dir, "bucket", "café tills+1"), process}
}

func startAgent(t testing.TB, host *rig.Host, env ...string) *rig.Agent {
	t.Helper()
	return rig.StartAgent(t, host, agentEnv(t, env...)...)
}

// agentEnv gives an agent a settings file of its own, so that no restore touches this machine's.
func agentEnv(t testing.TB, env ...string) []string {
	return append(env, "WEBDM_MDNS_ENABLED=false", "WEBDM_PACKAGES_SETTLE=1s", "WEBDM_CONFIG="+write(t, filepath.Join(t.TempDir(), "config.yaml"), ""))
}

// refused runs a command that has to fail, and say so in those words.
func refused(t testing.TB, cmd *exec.Cmd, says string) {
	t.Helper()
	if out, err := cmd.CombinedOutput(); err == nil || !strings.Contains(string(out), says) || strings.Contains(string(out), secret) {
		t.Fatalf("%s gave %s (%v), want %q", cmd, out, err, says)
	}
}

func backUp(t testing.TB, a *rig.Agent) (made client.StoredBackup) {
	t.Helper()
	rig.Must(t, json.Unmarshal([]byte(a.Run(t, "backups", "run", "--json")), &made))
	return made
}
