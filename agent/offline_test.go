package agent_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/snapops"
)

// fakeStick is a folder that a stand-in list of mounts shows as a stick. e2e/machine has a real one.
type fakeStick struct {
	t    *testing.T
	root string
}

func newStick(t *testing.T) fakeStick {
	stick := fakeStick{t, t.TempDir()}
	writeFile(t, stick.root+"/proc/self/mountinfo", `20 1 179:2 / / rw - ext4 /dev/mmcblk0p2 rw
98 20 8:1 / /media/MY\040STICK rw - vfat /dev/sda1 rw
99 20 0:53 / /mnt/share rw - cifs //nas/share rw
`)
	stick.put("notes.txt", strings.NewReader("nothing"))
	return stick
}

func (s fakeStick) pluggedIn(config *agent.Config) {
	config.SetMachineRoot(s.root)
	must(s.t, config.Set("usb.folders", "/media,/mnt"))
}

func (s fakeStick) path(name string) string { return filepath.Join(s.root, "media/MY STICK", name) }

func (s fakeStick) put(name string, content io.Reader) {
	text, err := io.ReadAll(content)
	must(s.t, err)
	writeFile(s.t, s.path(name), string(text))
}

func (v tour) offline(stick fakeStick) {
	stick.put("app.snap", snap{Name: "brought", Version: "1"}.File(v.t).Content)
	stick.put("tiles.tgz", piletTarball("tiles", "1.0.0"))
	v.admin("GET /api/v2/usb", `POST /api/v2/usb/sda1/snap {"path":"app.snap","unsigned":true}`, `POST /api/v2/usb/sda1/pilet {"path":"tiles.tgz"}`)
	var share client.Share
	v.admin(`POST /api/v2/shares {"name":"brought"}`).Decode(&share)
	link := strings.TrimPrefix(share.Links[0], v.URL)
	v.as("", "GET "+link, "GET "+link+"/brought/app.snap")
	v.admin(`POST /api/v2/copies {"name":"brought","unsigned":true,"links":["` + share.Links[0] + `"]}`)
	stick.put("shop.backup", strings.NewReader(backUp(v.t, v.Agent)))
	finishRestore(v.t, v.Agent, v.admin(`POST /api/v2/usb/sda1/restore {"path":"shop.backup"}`))
}

func TestAStickIsSearchedAsPeopleFillIt(t *testing.T) {
	t.Parallel()
	stick := newStick(t)
	a := agenttest.Start(t, stick.pluggedIn)
	packed := func(name, yaml string) io.Reader { return snap{Name: name, Version: "1", YAML: yaml}.File(t).Content }
	stick.put("Downloads/APP_42.SNAP", packed("app", ""))
	stick.put("Downloads/app_42.assert.txt", strings.NewReader("type: snap-declaration\r\nsnap-name: app\r\n"))
	stick.put("Downloads/._APP_42.SNAP", strings.NewReader("a Mac's"))
	stick.put("app_43.snap", packed("app", ""))
	stick.put("other (1).snap.bin", packed("other", ""))
	stick.put("foreign.snap", packed("foreign", "architectures: [s390x]"))
	stick.put("cut.snap", io.LimitReader(packed("cut", ""), 100))
	stick.put("$RECYCLE.BIN/old.snap", packed("old", ""))
	stick.put("a/b/c/d/e/deep.snap", packed("deep", ""))
	stick.put("tiles-1.0.0.tgz", piletTarball("tiles", "1.0.0"))
	stick.put("shop.tar.gz", strings.NewReader(backUp(t, a)))
	stick.put("words.gz", strings.NewReader("\x1f\x8b and no more"))
	stick.put("kept/webdm-0123456789ab/backups/1.json", strings.NewReader("{}"))
	writeFile(t, stick.root+"/secret.snap", "hsqs")
	must(t, os.Symlink(stick.root+"/secret.snap", stick.path("link.snap")))
	must(t, syscall.Mkfifo(stick.path("pipe.snap"), 0o600))

	sticks, err := a.Sticks(t.Context())
	must(t, err)
	if len(sticks) != 1 || sticks[0].ID != "sda1" || sticks[0].Label != "MY STICK" {
		t.Fatalf("the sticks are %+v", sticks)
	}
	var got []string
	for _, file := range sticks[0].Files {
		got = append(got, fmt.Sprint(file.Path, " ", file.Kind, " ", file.Name, " ", file.Signed, " ", file.Problem != ""))
	}
	want := []string{
		"Downloads/APP_42.SNAP snap app true false", "app_43.snap snap app false false", "cut.snap snap  false true", "foreign.snap snap foreign false true",
		"kept backups  false false", "other (1).snap.bin snap other false false", "shop.tar.gz backup  false false", "tiles-1.0.0.tgz pilet tiles false false",
	}
	if !slices.Equal(got, want) {
		t.Errorf("found\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}

	take := func(path string, unsigned bool) agenttest.Answer {
		return a.Call(a.Admin, "POST", "/api/v2/usb/sda1/snap", fmt.Sprintf(`{"path":%q,"unsigned":%t}`, path, unsigned))
	}
	for _, path := range []string{"link.snap", "pipe.snap", "../../secret.snap", "tiles-1.0.0.tgz"} {
		take(path, true).Expect(404)
	}
	take("foreign.snap", true).Expect(400, "built for s390x")
	take("app_43.snap", false).Expect(400, `"kind":"unsigned"`)
	if files, _ := a.Catalog(t.Context()); len(files) != 0 {
		t.Errorf("without consent, the catalogue has %+v", files)
	}
	take("other (1).snap.bin", true).Expect(201, `"name":"other"`)
	must(t, os.RemoveAll(stick.path("")))
	a.Call(a.Admin, "GET", "/api/v2/usb?fresh=true", "").Expect(200, "plug it in again")
}

func TestASnapIsCopiedFromAnotherDevice(t *testing.T) {
	t.Parallel()
	from, to := agenttest.Start(t), agenttest.Start(t)
	from.Install(snap{Name: "menu", Version: "1"})
	from.Offer(snap{Name: "menu", Version: "2"}, snap{Name: "private", Version: "1"})
	maker := from.Token("admin", "read")
	var share client.Share
	from.Call(maker, "POST", "/api/v2/shares", `{"name":"menu"}`).Expect(201, `"version":"1"`).Decode(&share)
	from.Call(maker, "POST", "/api/v2/shares", `{"name":"absent"}`).Expect(404)
	from.Call("", "GET", strings.TrimPrefix(share.Links[0], from.URL)+"/private/private_1.snap", "").Expect(404)

	copying := func(name string, unsigned bool, links ...string) agenttest.Answer {
		body, _ := json.Marshal(map[string]any{"name": name, "links": links, "unsigned": unsigned})
		return to.Call(to.Admin, "POST", "/api/v2/copies", string(body))
	}
	cutOff := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasSuffix(r.URL.Path, ".snap") {
			w.Header().Set("Content-Length", "4096")
			_, _ = io.WriteString(w, "hsqs"+strings.Repeat("x", 100))
			return
		}
		_, _ = io.WriteString(w, `[{"name":"menu","files":[{"name":"menu.snap","size":4096}]}]`)
	}))
	copying("menu", true, cutOff.URL+"/api/v2/shares/x").Expect(502, "stopped sending")
	cutOff.Close()
	copying("menu", true, cutOff.URL+"/api/v2/shares/x").Expect(502, "does not answer")
	copying("menu", true, from.URL+"/api/v2/audit").Expect(400)
	copying("other", true, share.Links...).Expect(409, "the offer is of")
	copying("menu", false, share.Links...).Expect(400, `"kind":"unsigned"`)
	if files, _ := to.Catalog(t.Context()); len(files) != 0 {
		t.Errorf("after refusals, the catalogue has %+v", files)
	}
	copying("menu", true, cutOff.URL+"/api/v2/shares/x", share.Links[0]).Expect(201, `"version":"1"`)
	if job := to.Run(snapops.Request{Action: snapops.Install, Package: "menu"}); job.Status != snapops.JobDone {
		t.Errorf("the install gave %+v", job)
	}

	from.Call(maker, "DELETE", "/api/v2/auth/session", "").Expect(204)
	copying("menu", true, share.Links...).Expect(409, "has run out")
}
