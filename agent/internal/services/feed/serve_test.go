package feed_test

import (
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

func expectHeaders(t *testing.T, answer agenttest.Answer, namesAndValues ...string) {
	t.Helper()
	for i := 0; i < len(namesAndValues); i += 2 {
		if got := strings.Join(answer.Header.Values(namesAndValues[i]), ", "); got != namesAndValues[i+1] {
			t.Errorf("%s = %q, want %q", namesAndValues[i], got, namesAndValues[i+1])
		}
	}
}

func TestFiles(t *testing.T) {
	d := start(t)
	sheet := strings.Repeat("p { color: green }\n", 500)
	content := files{"dist/a.css": sheet, "dist/deep/er/my logo#1.SVG": "<svg/>", "dist/noise.js": noise(5000), "dist/z.css": sheet, "dist/empty.wasm": ""}
	d.post(defaultFeed, "file", pilet("@acme/menu", "2.0.0-beta.1+build.5").with(content).tgz()).Expect(http.StatusOK)
	const folder = "/files/@acme/menu/2.0.0-beta.1+build.5/"
	if link := d.items(defaultFeed)[0].Link; link != d.URL+folder+"index.js" {
		t.Errorf("link = %s", link)
	}
	for name, kind := range map[string]string{
		"index.js": "text/javascript; charset=utf-8", "a.css?_=0.48": "text/css; charset=utf-8",
		"deep/er/my%20logo%231.SVG": "image/svg+xml", "empty.wasm": "application/wasm",
	} {
		expectHeaders(t, d.get(folder+name).Expect(http.StatusOK), "Content-Type", kind, "Access-Control-Allow-Origin", "*",
			"Cache-Control", "public, max-age=31536000, immutable", "Content-Security-Policy", "sandbox", "Accept-Ranges", "bytes")
	}
	for _, name := range []string{"missing.css", "package.json", "../package.json", "deep", "../../../../feed.db"} {
		expectHeaders(t, d.get(folder+name).Expect(http.StatusNotFound), "Cache-Control", "no-store", "Access-Control-Allow-Origin", "*")
	}
	d.get(folder).Expect(http.StatusOK, `{"items":["a.css","deep/er/my logo#1.SVG","empty.wasm","index.js","noise.js","z.css"],"complete":true}`)

	for _, name := range []string{"a.css", "z.css"} {
		zipped := d.get(folder+name, "Accept-Encoding", "br, gzip")
		expectHeaders(t, zipped, "Content-Encoding", "gzip", "Vary", "Accept-Encoding")
		reader, err := gzip.NewReader(strings.NewReader(zipped.Body))
		if err != nil {
			t.Fatal(err)
		}
		plain := d.get(folder + name)
		if unzipped, err := io.ReadAll(reader); err != nil || string(unzipped) != sheet || plain.Body != sheet {
			t.Errorf("%s came back changed (%v)", name, err)
		}
		d.get(folder+name, "If-None-Match", plain.Header.Get("Etag")).Expect(http.StatusNotModified)
		if again := d.get(folder+name, "If-None-Match", plain.Header.Get("Etag"), "Accept-Encoding", "gzip"); again.Body != zipped.Body {
			t.Error("both encodings have one ETag")
		}
	}
	if got := d.get(folder+"noise.js", "Accept-Encoding", "gzip"); got.Body != content["dist/noise.js"] {
		t.Error("a file that gzip cannot shrink came back changed")
	}
	part := d.get(folder+"z.css", "Range", "bytes=-8", "Accept-Encoding", "gzip").Expect(http.StatusPartialContent)
	if expectHeaders(t, part, "Content-Range", "bytes 9492-9499/9500", "Content-Encoding", ""); part.Body != "green }\n" {
		t.Errorf("the range is %q", part.Body)
	}
	expectHeaders(t, d.get(folder+"a.css", "Range", "bytes=9500-").Expect(http.StatusRequestedRangeNotSatisfiable), "Cache-Control", "")
	expectHeaders(t, d.Call("", http.MethodHead, folder+"a.css", "").Expect(http.StatusOK), "Content-Length", "9500")
}

func TestLinksFollowTheHostOrThePublicURL(t *testing.T) {
	d := start(t)
	entry := `//@pilet v:2(pr_a,{"near":"./lib/a%20b.js?v=1","far":"https://cdn.example/far.js"})`
	d.post(defaultFeed, "file", pilet("a", "1.0.0").with(files{"dist/index.js": entry}).tgz()).Expect(http.StatusOK)
	for _, host := range []string{"localhost:8080", "[::1]:4200"} {
		d.get(defaultFeed, "Host", host).Expect(http.StatusOK, `"link":"http://`+host+`/files/a/1.0.0/index.js"`,
			`"near":"http://`+host+`/files/a/1.0.0/lib/a%20b.js?v=1"`, `"far":"https://cdn.example/far.js"`)
	}
	etag := d.get(defaultFeed).Header.Get("Etag")
	d.get(defaultFeed, "If-None-Match", etag).Expect(http.StatusNotModified)
	d.publish("b", "1.0.0")
	d.get(defaultFeed, "If-None-Match", etag).Expect(http.StatusOK)

	d.Config.PublicURL = "https://kiosk.example/device/"
	d.Restart()
	d.get(defaultFeed).Expect(http.StatusOK, `"https://kiosk.example/device/files/a/1.0.0/index.js"`)
}

func TestAllowedOrigins(t *testing.T) {
	d := start(t)
	d.publish("a", "1.0.0")
	d.admin(http.MethodPut, "default", `{"origins": [" HTTPS://Kiosk.example:443/ "]}`).Expect(http.StatusOK, `["https://kiosk.example"]`)
	for _, path := range []string{defaultFeed, "/files/a/1.0.0/index.js"} {
		expectHeaders(t, d.get(path, "Origin", "https://kiosk.example"),
			"Access-Control-Allow-Origin", "https://kiosk.example", "Access-Control-Allow-Credentials", "true", "Vary", "Origin")
		expectHeaders(t, d.get(path, "Origin", "https://other.example"), "Access-Control-Allow-Origin", "", "Vary", "Origin")
		preflight := func(origin string) agenttest.Answer {
			return d.Call("", http.MethodOptions, path, "", "Origin", origin, "Access-Control-Request-Method", "GET", "Access-Control-Request-Headers", "authorization")
		}
		expectHeaders(t, preflight("https://kiosk.example").Expect(http.StatusNoContent), "Access-Control-Allow-Headers", "authorization")
		preflight("https://other.example").Expect(http.StatusForbidden)
	}
}

func TestAPrivateFeedsLinksCarryItsKey(t *testing.T) {
	d := start(t)
	d.publish("a", "1.0.0")
	reader := []string{"Authorization", "Bearer " + d.Token("read")}
	d.admin(http.MethodPut, "default", `{"private": true}`).Expect(http.StatusOK)
	d.get(defaultFeed).Expect(http.StatusUnauthorized)
	d.get(defaultFeed, "Authorization", d.Token("publish")).Expect(http.StatusForbidden)
	for _, guess := range []string{"/files/a/1.0.0/index.js", "/files/a/1.0.0/", "/files/~default./a/1.0.0/index.js", "/files/~.x/a/1.0.0/index.js"} {
		d.get(guess).Expect(http.StatusUnauthorized)
		d.get(guess, reader...).Expect(http.StatusOK)
	}
	link := d.items(defaultFeed, reader...)[0].Link
	d.Restart()
	expectHeaders(t, d.get(link).Expect(http.StatusOK), "Cache-Control", "private, max-age=31536000, immutable")

	d.admin(http.MethodPut, "default", `{"private": false}`).Expect(http.StatusOK)
	d.admin(http.MethodPut, "default", `{"private": true}`).Expect(http.StatusOK)
	d.get(link).Expect(http.StatusUnauthorized)
}

func TestASettingClosesEveryFeed(t *testing.T) {
	d := start(t, func(c *agent.Config) { c.Feed.Public = false })
	d.publish("a", "1.0.0")
	d.get(defaultFeed).Expect(http.StatusUnauthorized)
	d.get("/files/a/1.0.0/index.js").Expect(http.StatusUnauthorized)
	d.get(d.items(defaultFeed, "Authorization", d.Admin)[0].Link).Expect(http.StatusOK)
}

func TestManyReadersGetTheirOwnFilesUntilTheyAreDeleted(t *testing.T) {
	d, content := start(t), files{}
	for number := range 100 {
		content[fmt.Sprintf("dist/%d.bin", number)] = noise(20_000)
	}
	d.post(defaultFeed, "file", pilet("a", "1.0.0").with(content).tgz()).Expect(http.StatusOK)
	var readers sync.WaitGroup
	for range 6 {
		readers.Go(func() {
			for number := range 100 {
				if d.get(fmt.Sprintf("/files/a/1.0.0/%d.bin", number)).Body != content[fmt.Sprintf("dist/%d.bin", number)] {
					t.Errorf("file %d came back changed", number)
				}
			}
		})
	}
	readers.Wait()
	d.admin(http.MethodDelete, "default/pilets/a", "").Expect(http.StatusNoContent)
	d.get("/files/a/1.0.0/99.bin").Expect(http.StatusNotFound)
}
