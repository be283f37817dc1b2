package pinning_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/services/pinning/dattest"
)

type siteCase struct{ path, header, want string }

// expectSite compares "STATUS LOCATION BODY" with the start of each want.
func expectSite(t *testing.T, base string, cases []siteCase) {
	t.Helper()
	for _, c := range cases {
		response, body := visit(t, base+c.path, c.header)
		if got := fmt.Sprintf("%d %s%s", response.StatusCode, response.Header.Get("Location"), body); !strings.HasPrefix(got, c.want) {
			t.Errorf("%s with %q = %.80q, want %q", c.path, c.header, got, c.want)
		}
	}
}

func TestASiteByName(t *testing.T) {
	author := authorOf(1, "/index.html", "home", "/about.html", "about", "/docs/index.md", "# docs", "/empty", "",
		"/long.bin", filler(dattest.BlockSize-2)+"0123456789", `/files/<b>"a?:#.txt`, "odd", "/files/sub/x", "x")
	d := start(t, author)
	d.pin("", author, "site")
	site := d.await("", author, client.PinSynced, 7).Sites[0]
	first, _ := visit(t, site)
	unchanged := "If-None-Match: " + first.Header.Get("Etag")
	expectSite(t, strings.TrimSuffix(site, "/site/"), []siteCase{
		{"/site/", "", "200 home"},
		{"/SITE?q=1", "", "302 ./SITE/?q=1"},
		{"/site/about", "", "200 about"},
		{"/site/docs", "", "302 ./docs/"},
		{"/site/docs/", "", "200 # docs"},
		{"/site/empty", "", "200 "},
		{"/site/files/%3Cb%3E%22a%3F:%23.txt", "", "200 odd"},
		{"/site/long.bin", "Range: bytes=65535-65538", "206 1234"},
		{"/site/long.bin", "Range: bytes=-3", "206 789"},
		{"/site/long.bin", "Range: bytes=99999-", "416 "},
		{"/site/", unchanged, "304 "},
		{"/site/.well-known/dat", "", "200 dat://" + author.Key().Hex() + "/\nTTL=3600"},
		{"/site/about.html/", "", "404 "},
		{"/site/../../pins.db", "", "404 "},
		{"/", "", "404 "},
		{"/site/", "Host: rebound.example", "421 "},
		{"/site/", "Method: PUT", "405 "},
	})
	_, listing := visit(t, site+"files/")
	if !strings.Contains(listing, `href="./%3Cb%3E%22a%3F:%23.txt"><bdi>&lt;b&gt;&#34;a?:#.txt<`) || !strings.Contains(listing, `href="./sub/"`) {
		t.Errorf("the listing is %s", listing)
	}
	if head, _ := visit(t, site+"about", "Method: HEAD"); head.ContentLength != 5 || !strings.HasPrefix(head.Header.Get("Content-Type"), "text/html") {
		t.Errorf("HEAD gives %v", head.Header)
	}
	author.Write("/index.html", "edit")
	d.await("", author, client.PinSynced, 8)
	expectSite(t, site, []siteCase{{"", unchanged, "200 edit"}})
}

func TestTheManifestShapesASite(t *testing.T) {
	author := authorOf(1, "/secret.txt", "outside", "/public/index.html", "home", "/public/app.html", "app",
		"/dat.json", `{"web_root":"public/","fallback_page":"/app.html","content_security_policy":"default-src 'self'\r\nX-Injected: 1"}`)
	d := start(t, author)
	d.pin("", author, "site")
	site := d.await("", author, client.PinSynced, 4).Sites[0]
	expectSite(t, site, []siteCase{{"", "", "200 home"}, {"any/route", "", "200 app"}, {"secret.txt", "", "200 app"}, {"%2e%2e/site/secret.txt", "", "200 app"}})
	if response, _ := visit(t, site); response.Header.Get("Content-Security-Policy") != "default-src 'self' X-Injected: 1" {
		t.Errorf("the headers are %v", response.Header)
	}
	author.Write("/dat.json", "{")
	if pin := d.await("", author, client.PinSynced, 5); !strings.Contains(pin.Warning, "dat.json") {
		t.Errorf("the warning is %q", pin.Warning)
	}
}

func TestDamageIsNeverServedAndIsFetchedAgain(t *testing.T) {
	author := authorOf(1, "/a.txt", "first", "/b.txt", "second")
	d := start(t, author)
	d.pin("", author, "site")
	site := d.await("", author, client.PinSynced, 2).Sites[0]
	data := filepath.Join(d.archiveFolders()[0], "content", "data")
	must(t, os.WriteFile(data, []byte("fiRstsecond"), 0o600))
	expectSite(t, site, []siteCase{{"a.txt", "", "503 "}, {"b.txt", "", "200 second"}})
	agenttest.Eventually(t, "the file is healed", func() bool {
		_, body := visit(t, site+"a.txt")
		return body == "first"
	})
	must(t, os.Truncate(data, 7))
	d.Call(d.Admin, "POST", "/api/v2/pins/"+author.Key().Hex()+"/verify", "").Expect(http.StatusOK, `{"checked":5,"damaged":1}`)
	agenttest.Eventually(t, "the second file is healed", func() bool {
		_, body := visit(t, site+"b.txt")
		return body == "second"
	})
}
