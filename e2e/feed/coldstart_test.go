//go:build e2e

package feed

import (
	"bufio"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func BenchmarkColdStart(b *testing.B) {
	const pilets, shellURL = 20, "http://127.0.0.1:4202"
	host, app := rig.NewHost(b), b.TempDir()
	device := rig.StartAgent(b, host)
	tool(b, "pilet")
	rig.NPM(b, rig.Path("e2e"))
	loader := rig.Output(b, exec.Command(rig.Path("e2e", "node_modules", ".bin", "esbuild"), "--bundle", "--minify", "testdata/shell.js"))
	same := map[string]string{"index.html": `<!doctype html><link rel="icon" href="data:,"><body><script src="/shell.js"></script>`, "shell.js": loader}
	write(b, app, same)
	device.Run(b, "shell", "publish", app)
	// Each pilet carries the loader's own text, as real code to download and parse.
	for number := range pilets {
		name := fmt.Sprintf("kiosk-%02d", number)
		entry := fmt.Sprintf(`//@pilet v:2(pr_kiosk%d,{})
System.register([], (provide) => ({execute() { provide({unused() { %s }, setup() { rendered(%q) }}) }}))`, number, loader, name)
		device.Run(b, "pilet", "publish", handMade(b, filepath.Join(b.TempDir(), name+".tgz"), name, "1.0.0", map[string]string{"index.js": entry}))
		same["files/"+name+"/1.0.0/index.js"] = entry
	}
	feed, err := download(host, shellURL+"/api/v1/pilet")
	rig.Must(b, err)
	same["api/v1/pilet"] = strings.ReplaceAll(feed, shellURL, nginxURL)
	for path, content := range maps.Clone(same) {
		packing := exec.Command("gzip", "-9")
		packing.Stdin = strings.NewReader(content)
		same[path+".gz"] = rig.Output(b, packing)
	}
	startNginx(b, host, same)

	browser := rig.Browser(b, host, "coldstart.ts", fmt.Sprint("PILETS=", pilets))
	browser.Stderr = os.Stderr
	urls, err := browser.StdinPipe()
	rig.Must(b, err)
	out, err := browser.StdoutPipe()
	rig.Must(b, err)
	rig.Must(b, browser.Start())
	defer func() { _, _ = urls.Close(), browser.Wait() }()
	answers := bufio.NewReader(out)
	start := func(url string) func() float64 {
		return func() float64 {
			return rig.MedianOf(5, func() (milliseconds float64) {
				_, _ = io.WriteString(urls, url+"/?feed=/api/v1/pilet\n")
				_, err := fmt.Fscanln(answers, &milliseconds)
				rig.Must(b, err)
				return milliseconds
			})
		}
	}
	times := rig.Compare(start(shellURL), start(nginxURL))
	rig.Figure{
		What: "A kiosk's cold start in Chromium, with a shell and 20 pilets", Ours: fmt.Sprintf("%.0f ms", times.Ours), Peer: fmt.Sprintf("nginx, precompressed: %.0f ms", times.Peer),
		Result: times.String(), Target: "≤ 1×", Met: times.Ratio <= 1,
	}.Report(b)
}
