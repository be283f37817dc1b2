//go:build e2e

package ship

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

// The clone has what is committed, so this also catches a file that was never added.
func TestAFreshCloneInstallsAndReleasesTheSameBytes(t *testing.T) {
	t.Parallel()
	prefix, architecture := t.TempDir(), rig.Architecture(t)
	var sums [2]string
	for i := range sums {
		clone := t.TempDir()
		script := `git clone --quiet "file://$0" .; go run ./snap/dist -arch "$1" dist >&2; cd dist; sha256sum --check --quiet SHA256SUMS; cat SHA256SUMS`
		if i == 0 {
			script += `; make -C .. install PREFIX="$2" >&2`
		} else {
			script = "umask 077; export TZ=Asia/Tokyo; " + script
		}
		cmd := exec.Command("sh", "-ec", script, rig.Path(), architecture, prefix)
		cmd.Dir = clone
		sums[i] = rig.Output(t, cmd)
		rig.Must(t, os.RemoveAll(clone))
	}
	if sums[0] != sums[1] || strings.Count(sums[0], "\n") != 3 {
		t.Errorf("two clones gave\n%sand\n%s", sums[0], sums[1])
	}

	agent := rig.NewAgent(t, rig.NewHost(t))
	agent.Program = []string{filepath.Join(prefix, "bin", "webdm")}
	agent.Start(t)
	agent.AwaitText(t, "/", "<title>webdm</title>")
	agent.AwaitText(t, "/api/openapi.yaml", "openapi: 3")
}

func BenchmarkBinarySize(b *testing.B) {
	dir := b.TempDir()
	architectures := []string{"amd64", "arm64", "armhf", "riscv64"}
	rig.Dist(b, dir, "1.0.0", architectures...)
	var sizes []string
	var largest float64
	for _, architecture := range architectures {
		info, err := os.Stat(filepath.Join(dir, "webdm_1.0.0_"+architecture))
		rig.Must(b, err)
		size := float64(info.Size()) / 1e6
		sizes, largest = append(sizes, fmt.Sprintf("%s %.1f", architecture, size)), max(largest, size)
	}
	snapd, err := os.Stat(filepath.Join(rig.ContainerRoot(b), "usr/lib/snapd/snapd"))
	rig.Must(b, err)
	rig.Figure{
		What: "The stripped binary", Ours: strings.Join(sizes, ", ") + " MB", Peer: fmt.Sprintf("snapd %.1f MB", float64(snapd.Size())/1e6),
		Result: fmt.Sprintf("%.1f MB at most", largest), Target: "< 20 MB", Met: largest < 20,
	}.Report(b)
}
