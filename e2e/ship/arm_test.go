//go:build e2e && arm_emulation

package ship

import (
	"crypto/sha3"
	"encoding/base64"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

// startEmulated runs the program of a release's package, which is also the command line.
func startEmulated(t *testing.T, debian, qemu string) *rig.Agent {
	rig.Need(t, qemu, "qemu-user-static")
	dir := t.TempDir()
	rig.Dist(t, dir, "1.0.0", debian)
	rig.Output(t, exec.Command("dpkg-deb", "--extract", filepath.Join(dir, "webdm_1.0.0_"+debian+".deb"), dir))
	agent := rig.NewAgent(t, rig.NewHost(t))
	agent.Program = []string{qemu, filepath.Join(dir, "usr/bin/webdm")}
	agent.Start(t)
	return agent
}

func TestOnARM(t *testing.T) {
	for _, target := range []struct{ debian, goarch, qemu string }{{"arm64", "arm64", "qemu-aarch64-static"}, {"armhf", "arm", "qemu-arm-static"}} {
		rig.Need(t, target.qemu, "qemu-user-static")
		t.Run(target.debian+"/unit tests", func(t *testing.T) {
			cmd := exec.Command("go", "test", "-exec", target.qemu, "./...")
			cmd.Dir, cmd.Env = rig.Path(), append(os.Environ(), "GOARCH="+target.goarch, "GOARM=6", "TEST_EMULATOR="+target.qemu)
			rig.Output(t, cmd)
		})
		t.Run(target.debian+"/an install", func(t *testing.T) {
			agent := startEmulated(t, target.debian, target.qemu)
			agent.AwaitText(t, "/api/v2/agent", `"architecture":"`+target.goarch+`"`)

			snap := rig.Snap{Name: "greeter", Services: map[string]string{"greet": "echo hello; exec sleep 600"}, YAML: "architectures: [" + target.debian + "]"}
			agent.Run(t, "install", "--unsigned", snap.Pack(t))
			agent.AwaitText(t, "/api/v2/packages/greeter/logs", "hello")
			snap.Name, snap.YAML = "foreign", "architectures: [amd64]"
			if out, err := agent.Command("install", "--unsigned", snap.Pack(t)).CombinedOutput(); err == nil || !strings.Contains(string(out), "wrong architecture") {
				t.Errorf("a snap for amd64 gave %s (%v)", out, err)
			}
			agent.Run(t, "remove", "greeter")
		})
	}
}

// The snap is larger than 32 bits can count, and so is a file in it. Another lies wholly beyond that. It needs 13 GiB of disk.
func TestASnapOfOver4GiBOnARM(t *testing.T) {
	const size, mark = 4<<30 + 1<<20, "beyond 32 bits"
	rig.Need(t, "mksquashfs", "squashfs-tools")
	tree, snap := t.TempDir(), filepath.Join(t.TempDir(), "huge.snap")
	rig.Output(t, exec.Command("sh", "-ec", `cd "$0"; mkdir meta; printf 'name: huge\nversion: 1\n' >meta/snap.yaml
		printf start >big; truncate -s "$2" big; printf %s "$3" >>big; printf %s "$3" >last
		mksquashfs . "$1" -noD -no-sparse -no-fragments -no-duplicates`, tree, snap, fmt.Sprint(int64(size)), mark))
	packed, err := os.Stat(snap)
	if err != nil || packed.Size() <= size {
		t.Fatalf("the snap is too small for the test: %v (%v)", packed, err)
	}

	agent := startEmulated(t, "armhf", "qemu-arm-static")
	agent.Run(t, "install", "--unsigned", snap)
	for _, path := range []string{"/api/v2/catalog", "/api/v2/packages/huge"} {
		agent.AwaitText(t, path, fmt.Sprintf(`size":%d`, packed.Size()))
	}
	agent.AwaitText(t, "/api/v2/catalog", `"digest":"`+digestOf(t, snap)+`"`)
	rig.Output(t, exec.Command("cmp", snap, filepath.Join(agent.StateDir, "catalog", "huge.snap")))
	rig.Output(t, exec.Command("diff", "--recursive", "--brief", tree, filepath.Join(agent.StateDir, "packages", "builtin", "huge", "current")))
	agent.Run(t, "remove", "huge")
}

func digestOf(t *testing.T, path string) string {
	file, err := os.Open(path)
	rig.Must(t, err)
	defer file.Close()
	sum := sha3.New384()
	_, err = io.Copy(sum, file)
	rig.Must(t, err)
	return base64.RawURLEncoding.EncodeToString(sum.Sum(nil))
}
