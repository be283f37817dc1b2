//go:build e2e

package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Browser prepares a TypeScript flow, built on e2e/browser/page.ts, that drives
// real Chromium on host. The script's path is from the test's folder, and env
// holds NAME=value pairs for it. Run the result with Output or Start.
func Browser(t testing.TB, host *Host, script string, env ...string) *exec.Cmd {
	t.Helper()
	Need(t, "chromium", "chromium")
	NPM(t, Path("e2e"))
	modules := Path("e2e", "node_modules")
	dir := t.TempDir()
	Must(t, os.Symlink(modules, filepath.Join(dir, "node_modules")))
	bundle := filepath.Join(dir, "flow.mjs")
	Output(t, exec.Command(filepath.Join(modules, ".bin", "esbuild"), script, "--bundle", "--platform=node",
		"--format=esm", "--packages=external", "--sourcemap=inline", "--outfile="+bundle))
	chromium, err := exec.LookPath("chromium")
	Must(t, err)
	cmd := host.Command("node", "--enable-source-maps", bundle)
	cmd.Env = append(os.Environ(), "CHROMIUM="+chromium, "SCREENSHOTS="+Path(".cache", "screenshots"))
	cmd.Env = append(cmd.Env, env...)
	return cmd
}
