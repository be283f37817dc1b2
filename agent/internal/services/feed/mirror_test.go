package feed_test

import (
	"encoding/pem"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

// stored is the feeds' database, as it is on disk.
func (d device) stored() string {
	content, _ := os.ReadFile(filepath.Join(d.Config.StateDir, "feed", "feed.db"))
	return string(content)
}

const portal = "\n<!DOCTYPE html><title>Hotel Wi-Fi</title>"

func TestMirroringAnotherAgent(t *testing.T) {
	source, d := start(t), start(t)
	source.post(defaultFeed, "file", pilet("@acme/b", "1.0.0").with(files{"dist/named/by nothing.bin": "data"}).tgz()).Expect(http.StatusOK)
	source.publish("a", "1.0.0")
	source.admin(http.MethodPut, "default", `{"private": true}`).Expect(http.StatusOK)
	d.mirror(source.URL + defaultFeed)
	d.sync().Expect(http.StatusBadGateway, "upstream-failed", "401", "credentials")
	d.mirror(source.URL+defaultFeed, fmt.Sprintf(`"credentials": %q`, source.Token("read")))
	d.sync().Expect(http.StatusOK, `"state":"synced"`, `"has_credentials":true`)
	d.serves(mirrored, "@acme/b 1.0.0, a 1.0.0")

	first := d.items(mirrored)[1]
	source.admin(http.MethodPatch, "default/pilets/a", `{"config": {"from": "upstream"}}`).Expect(http.StatusOK)
	d.sync().Expect(http.StatusOK)
	if now := d.items(mirrored)[1]; now.Link != first.Link || string(now.Config) != `{"from":"upstream"}` {
		t.Errorf("after a change of config the item is %+v", now)
	}
	source.publish("a", "2.0.0")
	d.sync().Expect(http.StatusOK)
	source.Stop()
	d.Restart()
	d.sync().Expect(http.StatusBadGateway, "cannot be reached")
	d.admin(http.MethodGet, "mirror", "").Expect(http.StatusOK, `"last_error"`)
	d.serves(mirrored, "@acme/b 1.0.0, a 2.0.0")
	d.get(first.Link).Expect(http.StatusOK, "a 1.0.0")
	d.get(d.items(mirrored)[0].beside("named/by%20nothing.bin")).Expect(http.StatusOK, "data")
	if b := d.pilet("mirror", "@acme/b"); !b.Complete || !b.Mirrored {
		t.Errorf("the copy is %+v", b)
	}

	d.admin(http.MethodPost, "mirror/pilets/a/rollback", "").Expect(http.StatusOK)
	d.serves(mirrored, "@acme/b 1.0.0, a 1.0.0")
	d.mirror("")
	if d.serves(mirrored, ""); len(d.packs()) > 0 {
		t.Errorf("the copies left %v", d.packs())
	}
}

func TestLocalPiletsOverrideMirroredOnes(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	up.list(up.pilet("b", "5.0.0", "theirs"), up.pilet("a", "1.0.0", "theirs"))
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusOK)
	for _, name := range []string{"own", "b"} {
		d.post(mirrored, "file", pilet(name, "1.0.0").tgz()).Expect(http.StatusOK, `"current":true`)
	}
	d.sync().Expect(http.StatusOK)
	d.serves(mirrored, "b 1.0.0, a 1.0.0, own 1.0.0")
	d.admin(http.MethodGet, "mirror/pilets/b", "").Expect(http.StatusOK, `"overrides":true`)
	d.admin(http.MethodDelete, "mirror/pilets/b", "").Expect(http.StatusNoContent)
	d.admin(http.MethodDelete, "mirror/pilets/b", "").Expect(http.StatusConflict, "disable")
	d.admin(http.MethodPatch, "mirror/pilets/a", `{"enabled": false}`).Expect(http.StatusOK)
	d.serves(mirrored, "b 5.0.0, own 1.0.0")

	withdrawn := d.items(mirrored)[0].Link
	up.list()
	d.sync().Expect(http.StatusOK)
	d.sync().Expect(http.StatusOK)
	d.serves(mirrored, "own 1.0.0")
	d.get(withdrawn).Expect(http.StatusOK)
	for version := range 5 {
		up.list(up.pilet("c", fmt.Sprint(version), "theirs"))
		d.sync().Expect(http.StatusOK)
	}
	if d.get(withdrawn).Expect(http.StatusNotFound); len(d.packs()) != 4 {
		t.Errorf("%d packs are left, want one local and three copies", len(d.packs()))
	}
	up.list(up.pilet("a", "1.0.0", "theirs"))
	d.sync().Expect(http.StatusOK)
	d.serves(mirrored, "own 1.0.0")
}

func TestTheLastGoodCopyOutlastsEveryFault(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t, func(c *agent.Config) { c.Feed.MaxUnpackedSize, c.Feed.MaxFiles = 100_000, 3 })
	up.list(up.pilet("a", "1", "old"), up.pilet("b", "1", "old"))
	d.mirror(up.URL + "/feed?key=hush")
	d.sync().Expect(http.StatusOK)
	cutOff := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "1000")
		_, _ = io.WriteString(w, "new")
	}
	endless := func(w http.ResponseWriter, _ *http.Request) {
		for err := error(nil); err == nil; {
			_, err = io.WriteString(w, strings.Repeat("x", 4096))
		}
	}
	sound := func() {
		up.list(up.pilet("a", "1", "old"), up.pilet("b", "2", `import("./lazy.js")`, `"dependencies": {"lib": "lib.js"}`))
		up.handle("/b/2/", nil)
		up.handle("/b/2/lib.js", text("lib"))
		up.handle("/b/2/lazy.js", text("lazy"))
	}
	up.handle("/b/2/more.js", text("more"))
	for _, fault := range []struct {
		path    string
		handler http.HandlerFunc
		cause   string
	}{
		{"/feed", text(portal), "captive portal"},
		{"/feed", text("\x00\xff garbage"), "not a JSON object"},
		{"/feed", text(""), "not a JSON object"},
		{"/feed", text(`{"message": "ok"}`), "no list"},
		{"/feed", text(`{"items": null}`), "no list"},
		{"/feed", text(`{"items": [{"name": "a"}, {"name": "b", "dependencies": 1}]}`), "neither a link"},
		{"/feed", text(`{"items": [{"name": "a", "link": "file:///etc/passwd"}, {"name": "b"}, 7]}`), "no http"},
		{"/feed", text(`{"items": [{"name": "a", "link": "/a/1/index.js", "hash": "` + strings.Repeat("0", 40) + `"}, {"name": "b"}]}`), "match the hash"},
		{"/feed", status(http.StatusInternalServerError), "500"},
		{"/feed", http.RedirectHandler("/feed", http.StatusFound).ServeHTTP, "redirects"},
		{"/feed", cutOff, "broke off"},
		{"/feed", endless, "limit"},
		{"/b/2/index.js", text("tampered"), "match the integrity"},
		{"/b/2/index.js", nil, "404"},
		{"/b/2/lib.js", text(portal), "captive portal"},
		{"/b/2/lib.js", nil, "404"},
		{"/b/2/lib.js", endless, "feed.max_unpacked_size"},
		{"/b/2/lazy.js", cutOff, "broke off"},
		{"/b/2/lazy.js", status(http.StatusServiceUnavailable), "503"},
		{"/b/2/lazy.js", text(`import("./more.js")`), "feed.max_files"},
		{"/b/2/", text(`{"items": ["index.js", "listed.png"]}`), "listed.png answered 404"},
		{"/b/2/", status(http.StatusBadGateway), "502"},
		{"/b/2/lazy.js", func(w http.ResponseWriter, r *http.Request) {
			up.handle("/feed", text(portal))
			text(portal)(w, r)
		}, "captive portal"},
	} {
		sound()
		up.handle(fault.path, fault.handler)
		if refusal := d.sync().Expect(http.StatusBadGateway, fault.cause); strings.Contains(refusal.Body, "hush") {
			t.Errorf("the error shows the query: %s", refusal.Body)
		}
		d.serves(mirrored, "a 1, b 1")
		d.get(d.items(mirrored)[0].Link).Expect(http.StatusOK, "old")
	}

	d.Stop()
	renewed := func() {
		sound()
		up.list(up.pilet("a", "2", "new"), up.pilet("b", "2", `import("./lazy.js")`))
	}
	renewed()
	up.handle("/b/2/lazy.js", hang)
	before := up.asked("/b/2/lazy.js")
	d.Restart()
	agenttest.Eventually(t, "a sync hangs, with one copy made", func() bool {
		return up.asked("/b/2/lazy.js") > before && strings.Contains(d.stored(), `"version":"2"`)
	})
	d.get(d.items(mirrored)[1].Link).Expect(http.StatusOK, "old")
	d.Stop()
	renewed()
	fetched := up.asked("/a/2/index.js")
	d.Restart()
	d.sync().Expect(http.StatusOK)
	if d.serves(mirrored, "a 2, b 2"); up.asked("/a/2/index.js") != fetched || len(d.packs()) != 4 {
		t.Errorf("a finished copy was fetched again, or packs are left: %v", d.packs())
	}
}

func TestWithoutAListingFilesAreFoundByScanAndOnAMiss(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	up.list(up.pilet("a", "1", `styles = ["css/main.css", "never-packed.css", "fallback.js"]; w.u=e=>({7:"ab12"}[e]+".js"); load(name + ".json")`))
	for path, body := range map[string]string{
		"": portal, "css/main.css": "p { background: url(../logo.png?v=2) }", "logo.png": "logo", "ab12.js": "chunk", "de.json": "{}", "fallback.js": portal,
	} {
		up.handle("/a/1/"+path, text(body))
	}
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusOK)
	copied := d.items(mirrored)[0]
	d.get(copied.beside("de.json")).Expect(http.StatusOK)
	for range 3 {
		d.get(copied.beside("fr.json")).Expect(http.StatusNotFound)
		d.get(copied.beside("fallback.js")).Expect(http.StatusNotFound)
		d.get(copied.beside("../../feed")).Expect(http.StatusNotFound)
	}
	if a := d.pilet("mirror", "a"); a.Complete || a.Versions[0].Files != 5 || up.asked("fr.json") != 1 {
		t.Errorf("the copy is %+v, after %d requests for an absent file", a, up.asked("fr.json"))
	}

	up.handle("/a/1/slow.json", hang)
	up.handle("/a/1/later.json", hang)
	d.get(copied.beside("slow.json")).Expect(http.StatusNotFound)
	if d.get(copied.beside("later.json")).Expect(http.StatusNotFound); up.asked("later.json") > 0 {
		t.Error("a kiosk waited for a silent upstream twice")
	}
	up.Close()
	d.Restart()
	for _, name := range []string{"css/main.css", "logo.png", "ab12.js", "de.json"} {
		d.get(copied.beside(name)).Expect(http.StatusOK)
	}

	second := start(t)
	second.mirror(d.URL + mirrored)
	second.sync().Expect(http.StatusOK)
	if a := second.pilet("mirror", "a"); a.Complete || a.Versions[0].Files != 5 {
		t.Errorf("the copy of a doubtful copy is %+v", a)
	}
}

func TestCredentialsGoToTheUpstreamsOriginAlone(t *testing.T) {
	up, cdn, d := newOrigin(t, httptest.NewServer), newOrigin(t, httptest.NewServer), start(t)
	cdn.handle("/lib@1", text(`import("./part.js")`))
	cdn.handle("/part.js", text("part"))
	cdn.handle("/moved.js", text("moved"))
	up.handle("/a/1/moved.js", http.RedirectHandler(cdn.URL+"/moved.js", http.StatusFound).ServeHTTP)
	up.handle("/index.js", text("at the top"))
	up.handle("/admin.json", text("{}"))
	up.list(up.pilet("a", "1", "code", fmt.Sprintf(`"dependencies": {"far": "%s/lib@1", "glued": "/a/1/%[1]s/part.js", "moved": "moved.js"}`, cdn.URL)),
		`{"name": "top", "link": "/index.js", "hash": "anything"}`)
	d.mirror(strings.Replace(up.URL, "//", "//user:hush@", 1) + "/feed?key=hush")
	if answer := d.sync().Expect(http.StatusOK); strings.Contains(answer.Body, "user") {
		t.Errorf("the answer shows the credentials: %s", answer.Body)
	}
	if answer := d.Call(d.Token("read"), http.MethodGet, "/api/v2/feeds", "").Expect(http.StatusOK); strings.Contains(answer.Body, "hush") {
		t.Errorf("a reader sees the query: %s", answer.Body)
	}
	d.get(d.items(mirrored)[1].beside("admin.json")).Expect(http.StatusNotFound)
	for name, want := range map[string]string{"far": "import", "glued": "part", "moved": "moved"} {
		link := d.items(mirrored)[0].Dependencies[name]
		expectHeaders(t, d.get(link).Expect(http.StatusOK, want), "Content-Type", "text/javascript; charset=utf-8")
	}
	d.mirror(cdn.URL + "/feed")
	d.sync().Expect(http.StatusBadGateway, "404")
	if up.asked("Basic dXNlcjpodXNo") != len(up.heard) || cdn.asked("Basic") > 0 {
		t.Errorf("the upstream heard %q, and the other server %q", up.heard, cdn.heard)
	}
}

func TestAPrivateCA(t *testing.T) {
	up, d := newOrigin(t, httptest.NewTLSServer), start(t)
	up.list(up.pilet("a", "1", "code"))
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusBadGateway, "certificate")
	certificate := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: up.Certificate().Raw})
	d.mirror(up.URL+"/feed", fmt.Sprintf(`"ca": %q`, "\uFEFF"+strings.ReplaceAll(string(certificate), "\n", "\r\n  ")))
	d.sync().Expect(http.StatusOK, `"has_ca":true`)
	d.serves(mirrored, "a 1")
}

func TestItemsArePassedOnFitForTheLoader(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	up.handle("/feed", text("\uFEFF"+`[{"name": "Any Name", "version": "banana", "content": "inline", "requireRef": "", "dependencies": null, "noCache": true}]`))
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusOK)
	d.get(mirrored).Expect(http.StatusOK, `{"items":[{"content":"inline","name":"Any Name","noCache":true,"spec":"v0","version":"banana"}]}`)
}

func TestAMirrorFollowsByItselfAndWritesOnlyChanges(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	up.list()
	d.mirror(up.URL+"/feed", `"interval": "1s"`)
	d.sync().Expect(http.StatusOK)
	up.list(up.pilet("a", "1", "code", `"custom": {"text": "<b> & </b>"}`))
	agenttest.Eventually(t, "the mirror follows", func() bool { return d.summary(mirrored) == "a 1" })
	state := func() map[string]string {
		contents := map[string]string{}
		for _, path := range append(d.packs(), filepath.Join(d.Config.StateDir, "feed", "feed.db"), filepath.Join(d.Config.StateDir, "audit", "audit.db")) {
			content, err := os.ReadFile(path)
			if contents[path] = string(content); err != nil {
				t.Fatal(err)
			}
		}
		return contents
	}
	d.sync().Expect(http.StatusOK)
	before := state()
	d.mirror(up.URL+"/feed", `"interval": 1`)
	d.sync().Expect(http.StatusOK)
	up.handle("/feed", text(portal))
	d.sync().Expect(http.StatusBadGateway)
	if !maps.Equal(before, state()) {
		t.Error("a sync or a setting that changed nothing wrote to the disk")
	}
}
