//go:build e2e

// Package rig runs webdm and its real peers for the end-to-end tests and the
// benchmarks. It needs root, and keeps all traffic in network namespaces of its own.
package rig

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Path joins elements to the top of the checkout.
func Path(elements ...string) string {
	return filepath.Join(append([]string{checkout()}, elements...)...)
}

// checkout is found from the folder of the test's package, where go test runs it.
var checkout = sync.OnceValue(func() string {
	dir, _ := os.Getwd()
	for ; len(dir) > 1; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
})

// Must fails the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Output runs cmd and returns its standard output; a failure ends the test.
func Output(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

// Eventually retries check until it passes, and fails with its last error after limit.
func Eventually(t testing.TB, limit time.Duration, check func() error) {
	t.Helper()
	deadline := time.Now().Add(limit)
	for {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("after %s: %v", limit, err)
		}
		time.Sleep(50 * time.Millisecond)
	}
}

// Exclusively runs work while no other test process runs work of that name.
func Exclusively(t testing.TB, name string, work func()) {
	t.Helper()
	lock, err := os.Create(filepath.Join(os.TempDir(), "webdm-e2e-"+name+".lock"))
	Must(t, err)
	defer lock.Close()
	Must(t, syscall.Flock(int(lock.Fd()), syscall.LOCK_EX))
	work()
}

// Need installs a Debian package unless command, a name on PATH or a full path, exists.
func Need(t testing.TB, command, debianPackage string) {
	t.Helper()
	if _, err := exec.LookPath(command); err == nil {
		return
	}
	Exclusively(t, "apt", func() {
		const apt = "apt-get -q -o DPkg::Lock::Timeout=300"
		const install = "DEBIAN_FRONTEND=noninteractive " + apt + ` install -y --no-install-recommends "$0"`
		Output(t, exec.Command("sh", "-c", install+" || { "+apt+" update; "+install+"; }", debianPackage))
	})
}

// NPM installs the locked packages of a folder of the checkout, unless they are current.
func NPM(t testing.TB, dir string) {
	t.Helper()
	Need(t, "npm", "npm")
	Exclusively(t, "npm-"+filepath.Base(dir), func() {
		locked, err := os.ReadFile(filepath.Join(dir, "package-lock.json"))
		Must(t, err)
		stamp := filepath.Join(dir, "node_modules", ".installed-lock")
		if installed, _ := os.ReadFile(stamp); bytes.Equal(installed, locked) {
			return
		}
		Output(t, exec.Command("npm", "ci", "--ignore-scripts", "--prefix", dir))
		Must(t, os.WriteFile(stamp, locked, 0o644))
	})
}

var buildOnce sync.Once

// Binary builds bin/webdm and returns its path.
func Binary(t testing.TB) string {
	t.Helper()
	buildOnce.Do(func() {
		Exclusively(t, "build", func() { Output(t, exec.Command("make", "-C", Path(), "build")) })
	})
	return Path("bin", "webdm")
}

// NATSServer builds nats-server, and returns its path.
func NATSServer(t testing.TB) string {
	t.Helper()
	program := Path(".cache", "bin", "nats-server")
	Exclusively(t, "nats", func() {
		if _, err := os.Stat(program); err != nil {
			install := exec.Command("go", "install", "github.com/nats-io/nats-server/v2@v2.15.3")
			install.Env = append(os.Environ(), "GOBIN="+filepath.Dir(program))
			Output(t, install)
		}
	})
	return program
}
