package feed_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"maps"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

const asBrowser = "text/html,application/xhtml+xml,*/*"

// sendShell sends the form that "piral publish" does.
func (d device) sendShell(feed, version string, app files) agenttest.Answer {
	d.t.Helper()
	var body bytes.Buffer
	writer := multipart.NewWriter(&body)
	_, _ = writer.WriteField("version", version), writer.WriteField("type", "custom")
	for _, name := range slices.Sorted(maps.Keys(app)) {
		part, _ := writer.CreateFormFile(name, name[strings.LastIndexAny(name, `/\`)+1:])
		_, _ = io.WriteString(part, app[name])
	}
	_ = writer.Close()
	return d.Call(d.Admin, http.MethodPost, "/api/v1/feed/"+feed+"/page", body.String(), "Content-Type", writer.FormDataContentType())
}

// site is a shell's origin.
type site struct {
	client.Shell
	t *testing.T
}

func (d device) site(feed string) site {
	d.t.Helper()
	shell, err := d.Shell(d.t.Context(), feed)
	if err != nil {
		d.t.Fatal(err)
	}
	return site{shell, d.t}
}

// expect makes a request such as "/a.js" or "PUT /a.js", and returns the answer's body and header.
func (s site) expect(request string, status int, part string, headers ...string) (string, http.Header) {
	s.t.Helper()
	method, path, _ := strings.Cut(request, "/")
	asked, _ := http.NewRequestWithContext(s.t.Context(), strings.TrimSpace(method), s.URL+path, nil)
	for i := 0; i < len(headers); i += 2 {
		asked.Header.Set(headers[i], headers[i+1])
	}
	asked.Host = asked.Header.Get("Host")
	response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(asked)
	if err != nil {
		s.t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	if response.StatusCode != status || !strings.Contains(string(body), part) {
		s.t.Fatalf("%s = %d %.300s, want %d with %s", request, response.StatusCode, body, status, part)
	}
	return string(body), response.Header
}

func (s site) isClosed() bool {
	conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", s.Port))
	if err == nil {
		_ = conn.Close()
	}
	return err != nil
}

func TestAShellsOriginServesWhatAKioskReadsAndNothingElse(t *testing.T) {
	d := start(t, func(c *agent.Config) { c.PublicURL = "https://proxy.example/data" })
	d.publish("menu", "1.0.0")
	if _, err := d.PutResource(t.Context(), "soup.txt", client.ResourceBody{Kind: client.ResourceFile, ContentType: "text/plain", Content: strings.NewReader("soup")}); err != nil {
		t.Fatal(err)
	}
	d.sendShell("default", "1.0.0", files{
		"index.html": "<p>app", `js\main.js`: "code", "about/index.html": "about", "data/own.json": "own",
		".env": "secret", "a/.git/config": "secret", ".well-known/app.json": "{}",
	}).Expect(http.StatusOK, `"skipped":[".env","a/.git"]`)
	app := d.site("default")
	if _, header := app.expect("/", 200, "<p>app"); header.Get("Content-Security-Policy") != "" || header.Get("Set-Cookie") != "" {
		t.Errorf("the page has the header %v", header)
	}
	for _, route := range []string{"/orders/7", "/users/j.doe", "/services/haircut", "/files", "/metrics"} {
		app.expect(route, 200, "<p>app", "Accept", asBrowser)
	}
	for path, want := range map[string]string{
		"/orders": "<p>app", "/js/main.js?v=2": "code", "/about": "about", "/about/": "about", "/data/own.json": "own", "/.well-known/app.json": "{}",
		"/api/v1/pilet": app.URL + "files/menu/1.0.0/index.js", "/api/v1/pilets/": "menu", "/files/menu/1.0.0/index.js": "menu 1.0.0", "/underlay/soup.txt": "soup",
	} {
		app.expect(path, 200, want)
	}
	for _, missing := range []string{"/gone.js", "/img/gone.png", "/gone.html", "/files/menu/1.0.0/gone.js", "/files/!1/index.html", "/api/v2/feeds", "/api/v2/packages/", "/api/v1/auth/x"} {
		app.expect(missing, 404, "", "Accept", asBrowser, "Authorization", "Bearer "+d.Admin)
	}
	app.expect("/chunk", 404, "", "Sec-Fetch-Dest", "script")
	app.expect("/.env", 404, "")
	app.expect("/data/api/v2/feeds", 404, "")
	app.expect("/data/tenants", 401, "", "Authorization", "Bearer "+d.Admin)
	app.expect("/data/contents", 401, "")
	d.Call(d.Admin, http.MethodPost, "/data/tenants", `{"tenants": [{"name": "shop", "owner": "root", "public": true}]}`, "Content-Type", "application/json").Expect(http.StatusOK)
	app.expect("/data/contents", 200, "contents")
	for _, write := range []string{"POST /api/v1/pilet", "PUT /underlay/a", "DELETE /data/contents/local:a", "POST /api/v2/auth/pair"} {
		app.expect(write, 405, "", "Authorization", "Bearer "+d.Admin)
	}
	app.expect("/", 421, "", "Host", "rebound.example")
	d.get("/files/!1/index.html").Expect(http.StatusNotFound)
}

func TestShellVersionsSwitchWholeAndOpenPagesKeepTheirChunks(t *testing.T) {
	d := start(t)
	release := func(number int) {
		d.sendShell("default", "1.0.0", files{"index.html": fmt.Sprint("page ", number), fmt.Sprint(number, ".js"): "chunk"}).Expect(http.StatusOK)
	}
	release(1)
	app := d.site("default")
	d.admin(http.MethodPost, "default/shell/rollback", "").Expect(http.StatusConflict)
	for range keptShells + 1 {
		release(2)
	}
	app.expect("/", 200, "page 2")
	app.expect("/1.js", 200, "chunk")
	d.sendShell("default", "", files{"main.js": "no page"}).Expect(http.StatusBadRequest, "index.html")
	d.admin(http.MethodPost, "default/shell/rollback", "").Expect(http.StatusOK, `"pinned":true`)
	app.expect("/", 200, "page 1")
	app.expect("/2.js", 200, "chunk")
	d.Restart()
	app = d.site("default")
	app.expect("/", 200, "page 1")
	for number := 3; number <= 7; number++ {
		release(number)
	}
	app.expect("/", 200, "page 7")
	app.expect("/2.js", 404, "")
	d.admin(http.MethodDelete, "default/shell/versions/6", "").Expect(http.StatusNoContent)
	app.expect("/6.js", 404, "")
	d.admin(http.MethodPatch, "default/shell", `{"pin": "4"}`).Expect(http.StatusOK)
	app.expect("/", 200, "page 4")
	if d.admin(http.MethodDelete, "default/shell", "").Expect(http.StatusNoContent); !app.isClosed() || len(d.packs()) > 0 {
		t.Errorf("the shell has left its port open, or the packs %v", d.packs())
	}
}

const keptShells = 5

func TestEachFeedsShellKeepsItsPort(t *testing.T) {
	d := start(t)
	for _, feed := range []string{"hall", "lobby"} {
		d.admin(http.MethodPut, feed, "{}").Expect(http.StatusOK)
		d.post(defaultFeed+"/"+feed, "file", pilet("for-"+feed, "1.0.0").tgz()).Expect(http.StatusOK)
		d.sendShell(feed, "", files{"index.html": feed}).Expect(http.StatusOK)
	}
	hall, lobby := d.site("hall"), d.site("lobby")
	d.admin(http.MethodPatch, "hall/shell", fmt.Sprintf(`{"port": %d}`, lobby.Port)).Expect(http.StatusConflict, "lobby")
	d.admin(http.MethodDelete, "hall", "").Expect(http.StatusNoContent)
	if !hall.isClosed() {
		t.Error("a removed feed's port is open")
	}
	d.Stop()
	squatter, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", lobby.Port))
	if err != nil {
		t.Fatal(err)
	}
	d.Restart()
	d.Call(d.Admin, http.MethodGet, "/api/v2/doctor", "").Expect(http.StatusOK, "another program uses port")
	_ = squatter.Close()
	agenttest.Eventually(t, "the port is taken back", func() bool { return d.site("lobby").Problem == "" })
	lobby.expect("/", 200, "lobby")
	lobby.expect("/api/v1/pilet", 200, "for-lobby")
	lobby.expect("/api/v1/pilet/lobby", 200, "for-lobby")
}

func zipped(app files) string {
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for name, content := range app {
		file, _ := archive.Create(name)
		_, _ = io.WriteString(file, content)
	}
	_ = archive.Close()
	return packed.String()
}

func TestShellUploadsAsPeopleMakeThem(t *testing.T) {
	d := start(t, func(c *agent.Config) { c.Feed.MaxFiles, c.Feed.MaxUnpackedSize = 3, 1000 })
	const page = "/api/v1/feed/default/page"
	d.post(page, "archive", zipped(files{"dist/": "", "dist/index.html": `<script src="/kiosk/a.js"></script>`, "dist/a.js": "code", "__MACOSX/dist/._a.js": ""})).Expect(http.StatusOK, "__MACOSX")
	app := d.site("default")
	if _, header := app.expect("/?screen=hall", 302, ""); header.Get("Location") != "/kiosk/?screen=hall" {
		t.Errorf("a shell that was built for /kiosk/ leads to %q", header.Get("Location"))
	}
	app.expect("/kiosk/", 200, "<script")
	app.expect("/kiosk/a.js", 200, "code")

	whole := zipped(files{"index.html": strings.Repeat("page", 100)})
	for cause, fields := range map[string][]string{
		"not a zip":          {"archive", "text"},
		"cannot unpack":      {"archive", whole[:45] + "damage" + whole[51:]},
		"stay inside":        {"archive", zipped(files{"index.html": "", "../a.js": ""})},
		"twice":              {"index.html", "a", "./index.html", "b"},
		`folder \"release\"`: {"release/index.html", "", "emulator/a.js", ""},
		"feed.max_files":     {"index.html", "", "a", "", "b", "", "c", ""},
		"max_unpacked_size":  {"archive", zipped(files{"index.html": strings.Repeat("x", 1001)})},
	} {
		if refusal := d.post(page, fields...); refusal.Status/100 != 4 || !strings.Contains(refusal.Body, cause) {
			t.Errorf("want a refusal with %s, got %d %s", cause, refusal.Status, refusal.Body)
		}
	}
	d.Call("", http.MethodPost, page, "").Expect(http.StatusUnauthorized, "interactiveAuth")
	if app.expect("/kiosk/a.js", 200, "code"); len(d.packs()) != 1 {
		t.Errorf("the refusals left the packs %v", d.packs())
	}
}

func TestAMirroredShellNeedsNothingFromOutside(t *testing.T) {
	up, cdn, d := newOrigin(t, httptest.NewServer), newOrigin(t, httptest.NewServer), start(t)
	var nonce atomic.Int32
	deploy := func(main string) {
		up.handle("/", func(w http.ResponseWriter, _ *http.Request) {
			_, _ = fmt.Fprintf(w, `<!doctype html><head><link rel=stylesheet href="%s/css?a=1&amp;b=2" integrity="sha256-x"><script nonce=%d src=/%s></script>`, cdn.URL, nonce.Add(1), main)
		})
		up.handle("/"+main, text(`fetch("/feed"); t.u=e=>e+".js"; t.e(7); t.p="`+cdn.URL+`/chunks/"; logo="/img/logo.png"`))
	}
	deploy("one.js")
	up.handle("/img/logo.png", text("logo"))
	up.handle("/de.json", text("learned"))
	cdn.handle("/css", text("p{}"))
	cdn.handle("/chunks/7.js", text("seven"))
	up.list(up.pilet("a", "1", "code"))
	d.mirror(up.URL+"/feed", fmt.Sprintf(`"shell_upstream": %q`, up.URL))
	d.sync().Expect(http.StatusOK)
	d.sync().Expect(http.StatusOK)
	app := d.site("mirror")
	if app.expect("/de.json", 200, "learned"); len(app.Versions) != 1 {
		t.Errorf("a page with a nonce was copied again: %+v", app.Versions)
	}
	deploy("two.js")
	d.sync().Expect(http.StatusOK)
	up.handle("/", http.RedirectHandler(strings.Replace(cdn.URL, "127.0.0.1", "localhost", 1)+"/css", http.StatusFound).ServeHTTP)
	d.sync().Expect(http.StatusBadGateway, "the shell", "another site")
	up.Close()
	cdn.Close()
	d.Restart()
	d.lacks()

	page, _ := app.expect("/orders", 200, `<head><script src="/_webdm/detour.js"></script>`)
	code, _ := app.expect("/two.js", 200, "")
	if strings.Contains(page+code, cdn.URL) || strings.Contains(page, " integrity") || !strings.Contains(page, "two.js") {
		t.Errorf("the page is %s\nand its code %s", page, code)
	}
	between := func(text, start string) string { return strings.Split(strings.Split(text, start)[1], `"`)[0] }
	app.expect(between(page, `href="`), 200, "p{}")
	app.expect(between(code, `t.p="`)+"7.js", 200, "seven")
	app.expect("/feed", 200, app.URL+"files/~mirror/")
	d.admin(http.MethodDelete, "mirror/shell/versions/1", "").Expect(http.StatusNoContent)
	app.expect("/img/logo.png", 200, "logo")
	app.expect("/de.json", 200, "learned")

	d.sendShell("mirror", "fix", files{"index.html": "ours"}).Expect(http.StatusOK, `"pinned":true`)
	d.admin(http.MethodPut, "mirror", `{"shell_upstream": ""}`).Expect(http.StatusOK)
	app.expect("/", 200, "ours")
	app.expect("/two.js", 404, "")
}

func TestAShellBeneathAPathIsMirroredWithoutAFeed(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	up.handle("/app", http.RedirectHandler("/app/", http.StatusFound).ServeHTTP)
	up.handle("/app/", text(`<script src="./main.js"></script><script src="/config.js"></script>`))
	up.handle("/app/main.js", text("main"))
	d.admin(http.MethodPut, "mirror", `{"shell_upstream": "ftp://a"}`).Expect(http.StatusBadRequest, "shell_upstream")
	d.admin(http.MethodPut, "mirror", `{"shell_upstream": " `+up.URL+`/app#/home "}`).Expect(http.StatusOK)
	d.sync().Expect(http.StatusOK)
	d.lacks("config.js answered 404")
	up.handle("/config.js", text("config"))
	d.sync().Expect(http.StatusOK)
	up.Close()
	d.lacks()
	app := d.site("mirror")
	for path, want := range map[string]string{"/": "main.js", "/main.js": "main", "/config.js": "config"} {
		app.expect(path, 200, want)
	}
	d.admin(http.MethodDelete, "mirror/shell", "").Expect(http.StatusNoContent)
	d.admin(http.MethodPost, "mirror/sync", "").Expect(http.StatusConflict)
}

func TestWhatWasPublishedIsReadyOnlyIfItNeedsNoOtherServer(t *testing.T) {
	d := start(t)
	d.admin(http.MethodPut, "mirror", "{}").Expect(http.StatusOK)
	d.sendShell("mirror", "", files{"index.html": "<meta charset=windows-1252><script src=https://cdn.example/a.js></script><a href=https://example.org>caf\xe9"}).Expect(http.StatusOK)
	d.post(mirrored, "file", pilet("a", "1.0.0").with(files{"dist/index.js": `//@pilet v:2(pr_a,{"lib":"https://libs.example/lib.js"})`}).tgz()).Expect(http.StatusOK)
	d.lacks("a 1.0.0: it loads files from another server, libs.example", "the shell: it loads files from another server, cdn.example")
	if _, header := d.site("mirror").expect("/", 200, "caf\xe9"); header.Get("Content-Type") != "text/html" {
		t.Errorf("a page with an encoding of its own is served as %s", header.Get("Content-Type"))
	}
	d.sendShell("mirror", "", files{"index.html": ""}).Expect(http.StatusOK)
	d.post(mirrored, "file", pilet("a", "2.0.0").tgz()).Expect(http.StatusOK)
	d.lacks()
}
