//go:build e2e && arm_emulation

package ship

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func TestOnARM(t *testing.T) {
	for _, target := range []struct{ debian, goarch, qemu string }{{"arm64", "arm64", "qemu-aarch64-static"}, {"armhf", "arm", "qemu-arm-static"}} {
		rig.Need(t, target.qemu, "qemu-user-static")
		t.Run(target.debian+"/unit tests", func(t *testing.T) {
			cmd := exec.Command("go", "test", "-exec", target.qemu, "./...")
			cmd.Dir, cmd.Env = rig.Path(), append(os.Environ(), "GOARCH="+target.goarch, "GOARM=6", "TEST_EMULATOR="+target.qemu)
			rig.Output(t, cmd)
		})
		t.Run(target.debian+"/an install", func(t *testing.T) {
			dir := t.TempDir()
			rig.Dist(t, dir, "1.0.0", target.debian)
			rig.Output(t, exec.Command("dpkg-deb", "--extract", filepath.Join(dir, "webdm_1.0.0_"+target.debian+".deb"), dir))
			agent := rig.NewAgent(t, rig.NewHost(t))
			agent.Program = []string{target.qemu, filepath.Join(dir, "usr/bin/webdm")}
			agent.Start(t)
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
