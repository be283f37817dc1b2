//go:build e2e && slow

package kiosk

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

const setup = `() => { document.body.append(Object.assign(document.createElement("p"), {id: "NAME", textContent: "NAME VERSION is here"})) }`

func smallPilet(t *testing.T, host *rig.Host, name, version, entry string) string {
	entry = strings.ReplaceAll(entry, "SETUP", strings.NewReplacer("NAME", name, "VERSION", version).Replace(setup))
	return newProject(t, host, map[string]string{"package.json": manifest(name, version, "index.js"), "dist/index.js": entry}).pack()
}

func TestRealClientsFollowAFeedAndReadItsViews(t *testing.T) {
	t.Parallel()
	host, app := rig.NewHost(t), t.TempDir()
	device := rig.StartAgent(t, host)
	modules(t)
	rig.NPM(t, rig.Path("e2e"))
	consumers, err := filepath.Glob("testdata/consumers/*.js")
	rig.Must(t, err)
	for _, source := range consumers {
		name := strings.TrimSuffix(filepath.Base(source), ".js")
		rig.Output(t, exec.Command(rig.Path("e2e", "node_modules", ".bin", "esbuild"), "--bundle", "--format=esm", source, "--outdir="+app))
		write(t, app, map[string]string{name + ".html": `<!doctype html><link rel="icon" href="data:,"><body><script type="module" src="/` + name + `.js"></script>`, "index.html": ""})
	}
	write(t, app, map[string]string{"remoteEntry.json": `{"name": "host", "shared": [], "exposes": []}`})
	const classic = "//@pilet v:2(pr_classic,{})\nSystem.register([], (provide) => ({execute() { provide('setup', SETUP) }}))"
	first := smallPilet(t, host, "classic", "1.0.0", classic)
	device.Run(t, "shell", "publish", app)
	device.Run(t, "pilet", "publish", first, smallPilet(t, host, "module", "1.0.0", "//@pilet v:x(esm)\nexport const setup = SETUP"))
	device.Run(t, "feed", "set", "closed", "--private")
	device.Run(t, "pilet", "publish", "--feed", "closed", first)
	reader := strings.TrimSpace(device.Run(t, "token", "create", "screen", "--scope", "read"))
	t.Log(device.Browse(t, "live.ts", "READER="+reader, "SECOND="+smallPilet(t, host, "classic", "2.0.0", classic)))
}
