//go:build e2e

package rig

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Dist runs what `make dist` does, for some architectures, into dir.
func Dist(t testing.TB, dir, version string, architectures ...string) {
	t.Helper()
	cmd := exec.Command("go", "run", "./snap/dist", "-version", version, "-arch", strings.Join(architectures, ","), dir)
	cmd.Dir = Path()
	Output(t, cmd)
}

// Architecture is Debian's name for this machine's.
func Architecture(t testing.TB) string {
	return strings.TrimSpace(Output(t, exec.Command("dpkg", "--print-architecture")))
}

// Release gives this machine's release of the checkout under that version. Add ".deb" or ".snap" to the path.
func Release(t testing.TB, version string) string {
	t.Helper()
	inputs := sha256.New()
	for _, top := range []string{Binary(t), Path("snap")} {
		Must(t, filepath.WalkDir(top, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			content, err := os.ReadFile(path)
			inputs.Write(content)
			return err
		}))
	}
	dir := Path(".cache", "releases", fmt.Sprintf("%s-%x", version, inputs.Sum(nil)[:6]))
	Exclusively(t, "release-"+version, func() {
		if _, err := os.Stat(filepath.Join(dir, "SHA256SUMS")); err != nil {
			stale, _ := filepath.Glob(Path(".cache", "releases", version+"-*"))
			for _, old := range stale {
				Must(t, os.RemoveAll(old))
			}
			Dist(t, dir, version, Architecture(t))
		}
	})
	return filepath.Join(dir, "webdm_"+version+"_"+Architecture(t))
}
