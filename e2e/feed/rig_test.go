//go:build e2e

// Package feed tests the pilet feed against the real piral-cli, sample-pilet-service and Piral loader.
package feed

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

const (
	feedURL      = rig.URL + "/api/v1/pilet"
	referenceURL = "http://127.0.0.1:9000/api/v1/pilet"
	referenceKey = "abc123"
)

// tool is the path of one of the peers' commands.
func tool(t testing.TB, name string) string {
	t.Helper()
	rig.NPM(t, rig.Path("e2e", "feed"))
	return rig.Path("e2e", "feed", "node_modules", ".bin", name)
}

// pilet prepares a run of the real client in dir.
func pilet(t testing.TB, host *rig.Host, dir string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := host.Command(tool(t, "pilet"), args...)
	// With --interactive it starts a browser on the login's link; the test brings its own.
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "HOME="+t.TempDir(), "BROWSER=true", "DISPLAY=", "WAYLAND_DISPLAY=", "NO_COLOR=1")
	return cmd
}

func publishing(t testing.TB, host *rig.Host, tarball, url string, args ...string) *exec.Cmd {
	t.Helper()
	return pilet(t, host, filepath.Dir(tarball), append([]string{"publish", filepath.Base(tarball), "--url", url}, args...)...)
}

// startReference runs the reference service. It listens on every address, of which host has only loopback.
func startReference(t testing.TB, host *rig.Host) *rig.Process {
	t.Helper()
	cmd := host.Command(tool(t, "sample-pilet-service"))
	cmd.Env = append(os.Environ(), "PORT=9000", "WEBSITE_HOSTNAME=127.0.0.1:9000", "PILET_API_KEYS="+referenceKey, "PILETS_SNAPSHOT="+t.TempDir())
	reference := rig.Start(t, cmd)
	reference.Await(t, "started on port")
	return reference
}

func write(t testing.TB, dir string, files map[string]string) {
	t.Helper()
	for name, content := range files {
		rig.Must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o755))
		rig.Must(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o644))
	}
}

// handMade packs files beneath dist/ with tar, and writes no entries for folders, on which the reference fails.
func handMade(t testing.TB, tarball, name, version string, dist map[string]string) string {
	t.Helper()
	tree := t.TempDir()
	files := map[string]string{"package/package.json": fmt.Sprintf(`{"name": %q, "version": %q, "main": "dist/index.js"}`, name, version)}
	args := []string{"-C", tree, "-czf", tarball, "package/package.json"}
	for path, content := range dist {
		files["package/dist/"+path], args = content, append(args, "package/dist/"+path)
	}
	write(t, tree, files)
	rig.Output(t, exec.Command("tar", args...))
	return tarball
}

func small(t testing.TB, name, version string) string {
	t.Helper()
	return handMade(t, filepath.Join(t.TempDir(), "pilet.tgz"), name, version, map[string]string{"index.js": "//@pilet v:2(pr_small,{})\n"})
}

// build bundles testdata/pilet in one format with the real client, and leaves its tarball in into.
func build(t testing.TB, host *rig.Host, name, schema, into string) {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "pilet")
	rig.Must(t, os.Symlink(filepath.Dir(filepath.Dir(tool(t, "pilet"))), filepath.Join(dir, "..", "node_modules")))
	rig.Must(t, os.CopyFS(filepath.Join(dir, "src"), os.DirFS("testdata/pilet/src")))
	rig.Must(t, os.CopyFS(filepath.Join(dir, "node_modules", "greet-lib"), os.DirFS("testdata/pilet/greet-lib")))
	var logo bytes.Buffer
	rig.Must(t, png.Encode(&logo, image.NewGray(image.Rect(0, 0, 7, 7))))
	// Formats before v2 cannot share a dependency, and have it bundled.
	imports := map[bool]string{true: `"greet-lib": "greet-lib"`}[schema != "v0" && schema != "v1"]
	write(t, dir, map[string]string{
		"src/logo.png":  logo.String(),
		"src/style.css": fmt.Sprintf(`[data-pilet="%s"] { color: green }`, name),
		"package.json": fmt.Sprintf(`{"name": %q, "version": "1.0.0", "main": "dist/index.js", "source": "src/index.js", "files": ["dist"],
			"importmap": {"imports": {%s}}, "devDependencies": {"piral-cli-webpack5": "*"}}`, name, imports),
	})
	rig.Output(t, pilet(t, host, dir, "build", "--schema", schema, "--bundler", "webpack5", "--no-source-maps", "--no-declaration"))
	rig.Output(t, pilet(t, host, dir, "pack", "--target", into))
}

func download(host *rig.Host, url string) (string, error) {
	response, err := host.HTTP().Get(url)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("GET %s = %s", url, response.Status)
	}
	return string(body), err
}

func expectText(t testing.TB, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Fatalf("%q is not in:\n%s", part, got)
		}
	}
}
