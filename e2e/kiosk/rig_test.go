//go:build e2e && slow

package kiosk

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
)

func modules(t *testing.T, path ...string) string {
	t.Helper()
	rig.NPM(t, rig.Path("e2e", "kiosk"))
	return rig.Path(append([]string{"e2e", "kiosk", "node_modules"}, path...)...)
}

func write(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	for name, content := range files {
		rig.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		rig.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
}

func read(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile(path)
	rig.Must(t, err)
	return string(content)
}

// project is a folder in which the real tools run, on a host with no network.
type project struct {
	t    *testing.T
	host *rig.Host
	dir  string
}

func newProject(t *testing.T, host *rig.Host, files map[string]string) project {
	t.Helper()
	p := project{t, host, filepath.Join(t.TempDir(), "project")}
	rig.Must(t, os.Symlink(modules(t), filepath.Join(p.dir, "..", "node_modules")))
	write(t, p.dir, files)
	return p
}

func (p project) run(program string, args ...string) {
	p.t.Helper()
	cmd := p.host.Command(program, args...)
	cmd.Dir, cmd.Env = p.dir, append(os.Environ(), "HOME="+p.t.TempDir(), "NO_COLOR=1")
	rig.Output(p.t, cmd)
}

// pack makes the package of a pilet whose files are in dist/.
func (p project) pack() string {
	p.t.Helper()
	rig.Output(p.t, exec.Command("tar", "-C", p.dir, "-czf", p.dir+".tgz", "--transform", "s,^,package/,", "package.json", "dist"))
	return p.dir + ".tgz"
}

func manifest(name, version, entry string) string {
	return fmt.Sprintf(`{"name": %q, "version": %q, "main": "dist/%s", "source": "src/index.js",
		"devDependencies": {"piral-cli-webpack5": "*", "piral-cli-esbuild": "*", "piral-cli-vite6": "*"}}`, name, version, entry)
}
