//go:build e2e

package feed

import (
	"os"
	"path/filepath"
	"testing"

	"webdm/e2e/rig"
)

func TestShellsArePublishedByPiralAndManagedOnThePage(t *testing.T) {
	t.Parallel()
	host, project, folder := rig.NewHost(t), t.TempDir(), t.TempDir()
	device := rig.StartAgent(t, host)
	write(t, project, map[string]string{
		"package.json":               `{"name": "shell", "version": "1.2.0", "app": "src/index.html"}`,
		"src/index.html":             `<script type="module" src="./index.js"></script>`,
		"src/index.js":               "",
		"dist/release/index.html":    `<!doctype html><link rel="icon" href="data:,"><button onclick="import('/js/first.js')">Open the first</button>`,
		"dist/release/js/first.js":   `document.body.append("the first chunk")`,
		"dist/release/js/unused.txt": "",
	})
	publish := host.Command(tool(t, "piral"), "publish", "--type", "release", "--url", rig.URL+"/api/v1/feed/default/page", "--api-key", device.Token)
	publish.Dir, publish.Env = project, append(os.Environ(), "HOME="+t.TempDir())
	rig.Output(t, publish)
	expectText(t, device.Run(t, "shell", "show"), "1.2.0", ":4202/")

	write(t, folder, map[string]string{"index.html": `<!doctype html><link rel="icon" href="data:,"><p>The second`, ".env": "secret", "js/second.js": ""})
	device.Run(t, "pilet", "publish", small(t, "menu", "1.0.0"), small(t, "menu", "2.0.0"))
	device.Browse(t, "shell.ts", "FOLDER="+filepath.Clean(folder))
}
