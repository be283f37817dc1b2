//go:build e2e

package pinning

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func runClient(t *testing.T, host *rig.Host, step, key string) {
	t.Helper()
	rig.Output(t, host.Command("node", "clients.mjs", step, key))
}

func TestAnArchiveOutlivesItsAuthor(t *testing.T) {
	t.Parallel()
	hosts := newHosts(t, 3)
	device := rig.StartAgent(t, hosts[0], "WEBDM_LOG_LEVEL=debug")
	addAccount(t, device, "alice")
	content := files{
		"dat.json":       []byte(`{"title": "Field notes", "description": "Kept online"}`),
		"index.html":     []byte("<h1>First</h1>"),
		"empty.txt":      {},
		"pictures/a.bin": noise(1, 300_000),
		"doomed.bin":     noise(2, 2_000_000),
	}
	author := share(t, hosts[1], dat13, content)
	runClient(t, device.Host, "pin", author.key)
	awaitPin(t, device, author.key, syncedWith(content))
	rig.Must(t, content.areServed(device.Host, "notes"))

	edits := files{"index.html": []byte("<h1>Second, and longer</h1>"), "pictures/é.bin": noise(3, 70_000)}
	edits.writeTo(t, author.dir)
	rig.Must(t, os.Remove(filepath.Join(author.dir, "doomed.bin")))
	maps.Copy(content, edits)
	delete(content, "doomed.bin")
	awaitPin(t, device, author.key, syncedWith(content))

	author.Stop()
	log := device.Output()
	device.Kill()
	device.Start(t)
	if pin := awaitPin(t, device, author.key, syncedWith(content)); pin.Downloaded != 0 {
		t.Errorf("%d bytes were fetched again", pin.Downloaded)
	}
	expectClone(t, hosts[2], dat13, author.key, content)
	rig.Must(t, content.areServed(device.Host, "notes"))
	for path, want := range map[string]string{
		"/":                "200 <h1>Second, and longer</h1>",
		"/.well-known/dat": "200 dat://" + author.key + "/\nTTL=3600",
		"/doomed.bin":      "404 The archive has no such file.\n",
	} {
		if status, body, err := get(device.Host, sitesURL+path, "notes.example:4201"); fmt.Sprint(status, " ", body) != want {
			t.Errorf("%s by domain = %d %q (%v), want %q", path, status, body, err, want)
		}
	}
	runClient(t, device.Host, "describe", author.key)
	if told := log + device.Output() + device.Run(t, "audit"); strings.Contains(told, author.key[:16]) {
		t.Errorf("the key is in the log or the audit trail:\n%s", told)
	}
}

func TestDat14FindsAndIsFound(t *testing.T) {
	t.Parallel()
	hosts := newHosts(t, 3)
	device := rig.StartAgent(t, hosts[0])
	content := files{"a.txt": []byte("from dat 14"), "deep/er/b.bin": noise(4, 500_000)}
	author := share(t, hosts[1], dat14, content)
	device.Run(t, "pin", "add", author.key)
	awaitPin(t, device, author.key, syncedWith(content))
	author.Stop()
	expectClone(t, hosts[2], dat14, author.key, content)
}

func TestRealClients(t *testing.T) {
	t.Parallel()
	device := rig.StartAgent(t, newHosts(t, 1)[0])
	addAccount(t, device, "alice")
	runClient(t, device.Host, "pinningServiceClient", strings.Repeat("c", 64))
	runClient(t, device.Host, "storageClient", strings.Repeat("d", 64))
}
