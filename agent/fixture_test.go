package agent_test

import (
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

// Each archive is the state directory of a release, as e2e/whole/fixture_test.go filled it. None may ever be changed or removed.
func TestTheStateOfEveryReleaseOpensWhole(t *testing.T) {
	archives, _ := filepath.Glob("testdata/state-*.tar.gz")
	if len(archives) == 0 {
		t.Fatal("there is no saved state")
	}
	for _, archive := range archives {
		t.Run(filepath.Base(archive), func(t *testing.T) { readBack(t, archive) })
	}
}

func unpack(t *testing.T, archive string) (top string) {
	top = t.TempDir()
	if out, err := exec.Command("tar", "-C", top, "--no-same-owner", "-xzf", archive).CombinedOutput(); err != nil {
		t.Fatal(string(out), err)
	}
	return top
}

func readBack(t *testing.T, archive string) {
	top := unpack(t, archive)
	stored := func(path string) string {
		content, err := os.ReadFile(filepath.Join(top, path))
		if err != nil {
			t.Fatal(err)
		}
		return strings.TrimSpace(string(content))
	}
	token, id, certificate := stored("token"), stored("state/device-id"), stored("state/tls/self-signed.pem")
	a := agenttest.Start(t, agenttest.InUnreachableFleet(t), func(config *agent.Config) {
		config.StateDir, config.Pins.Listen, config.Pins.SitesListen = filepath.Join(top, "state"), "127.0.0.1:0", "127.0.0.1:0"
	})
	await := func(path string, texts ...string) string {
		t.Helper()
		agenttest.Eventually(t, path, func() bool { return strings.Contains(a.Call(token, "GET", path, "").Body, texts[0]) })
		return a.Call(token, "GET", path, "").Expect(200, texts...).Body
	}

	await("/healthz", `"ok"`)
	await("/api/v2/agent", id)
	if stored("state/tls/self-signed.pem") != certificate {
		t.Error("the certificate was replaced")
	}
	await("/api/v2/auth/accounts", `"name":"ada"`, `"data:shop"`)
	a.Call("", "POST", "/v1/accounts/login", `{"username":"ada","password":"right password"}`).Expect(200)
	await("/api/v2/audit", "took up revision 1 of the group shops", "ada")

	await("/api/v2/catalog", "notes_1.0.snap", "notes_2.0.snap", "hello_1.0_all.fleet.snap")
	await("/api/v2/packages/notes", `"state":"running"`, `"version":"1.0"`, `"kept":["2.0"]`, `"held":true`, `"update_rejected":true`, `"ui_port":8123`)
	await("/api/v2/jobs", "Upgrade notes to 2.0", "Roll notes back to 1.0")
	if note := stored("state/packages/builtin/notes/data/x1/note"); !strings.HasPrefix(note, "from 1.0\nfrom 1.0") {
		t.Errorf("the snap's data is %q", note)
	}
	await("/api/v2/fleet", `"state":"converged"`, `"revision":1`, `{"name":"hello","version":"1.0","managed":true}`)

	await("/api/v2/feeds/default/pilets/local", `"pinned":true`)
	await("/api/v2/feeds/lobby", `"upstream":"http://127.0.0.1:9/api/v1/pilet"`)
	await("/api/v1/pilet", `"config":{"colour":"red"}`)
	for name, feed := range map[string]string{"local": "/api/v1/pilet", "remote": "/api/v1/pilet/lobby"} {
		folder := regexp.MustCompile(`(/files/[^"]+/)index.js`).FindStringSubmatch(await(feed, `"name":"`+name+`"`))[1]
		await(folder+"asset.bin", "asset of "+name)
	}

	await("/api/v2/pins/quotas", `"quota":5000000`)
	site := regexp.MustCompile(`http://127.0.0.1:(\d+)/site/`).FindStringSubmatch(await("/api/v2/pins", `"state":"synced"`, `"account":"ada"`, `"site.example"`))
	sites := *a
	sites.URL = "http://" + net.JoinHostPort("127.0.0.1", site[1])
	sites.Call("", "GET", "/site/file.bin", "").Expect(200, "pinned")

	await("/underlay/menus/lunch.txt", "soup")
	await("/underlay/menus/cook", `_:c14n0 <urn:name> "Jane" .`)
	// A package's RDF is derived, so its CID shows whether this release still writes it as the saved one did.
	menus := a.Call("", "GET", "/underlay/menus", "").Expect(200, "lunch.txt")
	if cid, _ := client.CID(strings.NewReader(menus.Body)); !strings.Contains(await("/api/v2/content", "menus"), cid) {
		t.Errorf("the package now reads as %s", cid)
	}

	a.Call("", "GET", "/data/contents?owner=shop&withDuration=60/120&q=winter&include=assets", "").Expect(200, `"ref":"shop:film"`, `"de":"Kalt"`, `"ref":"shop:poster"`)
}
