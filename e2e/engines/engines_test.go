//go:build e2e

// Package engines runs the engines' tests inside containers. Those tests live
// under snapops, since only code there may import its internal packages.
package engines

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

// copyTests builds the tests of a package under snapops, and gives their path in the container.
func copyTests(t *testing.T, c *rig.Container, name string) string {
	binary := filepath.Join(t.TempDir(), "tests")
	build := exec.Command("go", "test", "-c", "-vet=off", "-ldflags=-s -w", "-tags=e2e", "-o", binary, path.Join("webdm/snapops", name))
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	rig.Output(t, build)
	inside := "/usr/local/bin/" + path.Base(path.Join("snapops", name)) + ".test"
	c.CopyIn(t, binary, inside)
	return inside
}

func runInside(t *testing.T, c *rig.Container, tests, pattern string) {
	t.Helper()
	out := c.Run(t, tests, "-in-container", "-test.v", "-test.timeout=5m", "-test.parallel=5", "-test.run="+pattern)
	if !strings.Contains(out, "--- PASS") || strings.Contains(out, "--- SKIP") {
		t.Fatalf("tests were left out:\n%s", out)
	}
	t.Log(out)
}

func TestSnapd(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{})
	c.Store.Add(t, rig.StoreSnap{Name: "slow", Summary: "Takes its time", DownloadTime: 2 * time.Second, Channels: []string{"stable", "edge"}})
	c.Store.Add(t, rig.StoreSnap{Name: "star", Featured: true})
	checkStore(t, c)
	checkRebootAndLAN(t, c)
	runInside(t, c, copyTests(t, c, "internal/snapd"), "Conformance|Cancel")
}

func TestSnapsLeaveSnapdAndComeBack(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{})
	c.Store.SetSilent(true)
	runInside(t, c, copyTests(t, c, "."), "ExportBringsBack|AnotherProcessor")
}

func checkStore(t *testing.T, c *rig.Container) {
	const ask = "curl -s --unix-socket /run/snapd.socket http://localhost"
	for query, want := range map[string]string{"q=TIME": "[{slow}]", "name=slow": "[{slow}]", "name=st*": "[{star}]", "section=featured": "[{star}]"} {
		var found struct{ Result []struct{ Name string } }
		answer := c.Shell(t, ask+"'/v2/find?"+query+"'")
		if err := json.Unmarshal([]byte(answer), &found); err != nil || fmt.Sprint(found.Result) != want {
			t.Errorf("find %s = %s", query, answer)
		}
	}
	c.Store.SetSilent(true)
	if c.Command("timeout", "1", "snap", "find", "slow").Run() == nil {
		t.Error("a silent store answered")
	}
	c.Store.SetSilent(false)
	if out, _ := c.Command("snap", "install", "star").CombinedOutput(); !strings.Contains(string(out), "signatures") && !strings.Contains(string(out), "assertion") {
		t.Errorf("an install from the store did not get as far as the signature: %s", out)
	}
}

func checkRebootAndLAN(t *testing.T, c *rig.Container) {
	c.Install(t, rig.Snap{
		Name: "site", Files: map[string]string{"index.html": "hello"},
		Services: map[string]string{"web": `exec busybox httpd -f -p 8080 -h "$SNAP"`}, Hooks: map[string]string{"configure": "snapctl get colour"},
	}.Pack(t))
	c.SetAvahi(t, true)
	c.Reboot(t)
	c.Run(t, "systemctl", "is-active", "avahi-daemon")
	lan, phone := rig.NewLAN(t), rig.NewHost(t)
	lan.Join(t, c.Host, "192.0.2.1/24")
	lan.Join(t, phone, "192.0.2.2/24")
	rig.Eventually(t, 30*time.Second, func() error {
		response, err := phone.HTTP().Get("http://192.0.2.1:8080/")
		if err != nil {
			return err
		}
		return response.Body.Close()
	})
}

func TestBuiltinOnSystemd(t *testing.T) {
	t.Parallel()
	c := rig.NewContainer(t, rig.ContainerOptions{NoSnapd: true})
	tests := copyTests(t, c, "internal/builtin")
	runInside(t, c, tests, "Conformance|ComeBack|Text|Order|CrashLoop|Units")
	runInside(t, c, tests, "AFault/kill/upgrade")
	c.Reboot(t)
	states, _ := c.Command("systemctl", "is-active", "webdm-snap.rebooted.on.service", "webdm-snap.rebooted.off.service").Output()
	if string(states) != "active\ninactive\n" {
		t.Errorf("after a reboot without the agent, the services are %q", states)
	}
	// Last, since these restart the bus.
	runInside(t, c, copyTests(t, c, "internal/systemd"), ".")
}

// TestSnapFiles holds our reading and packing against squashfs-tools, the kernel and dpkg.
func TestSnapFiles(t *testing.T) {
	t.Parallel()
	rig.Need(t, "mksquashfs", "squashfs-tools")
	cmd := exec.Command("go", "test", "-v", "-count=1", "-tags=e2e", "-run=Mksquashfs|WhatWePack|Dpkg", "webdm/snapops/internal/snapfile")
	if out := rig.Output(t, cmd); strings.Count(out, "\n--- PASS") != 4 {
		t.Errorf("tests were left out:\n%s", out)
	}
}
