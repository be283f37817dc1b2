package feed_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

// resolve follows a reference from a link, as a browser does.
func resolve(link, reference string) string {
	base, _ := url.Parse(link)
	target, _ := base.Parse(reference)
	return target.String()
}

func (d device) offline() client.Readiness {
	d.t.Helper()
	feed, err := d.Feed(d.t.Context(), "mirror")
	if err != nil {
		d.t.Fatal(err)
	}
	return feed.Offline
}

func (d device) lacks(parts ...string) {
	d.t.Helper()
	got := d.offline()
	if got.Ready != (len(parts) == 0) || len(got.Lacks) != len(parts) {
		d.t.Fatalf("the mirror is %+v, want it to lack %q", got, parts)
	}
	for at, part := range parts {
		if !strings.Contains(got.Lacks[at], part) {
			d.t.Fatalf("the mirror lacks %q, want %q", got.Lacks[at], part)
		}
	}
}

func TestOneBadPiletHoldsNoOtherBack(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	release := func(version string) (want []string) {
		var items []string
		for number := range 10 {
			name := fmt.Sprint("p", number)
			items, want = append(items, up.pilet(name, version, name+" "+version)), append(want, name+" "+version)
		}
		up.list(items...)
		return want
	}
	want := release("1")
	up.handle("/p0/1/index.js", nil)
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusBadGateway, "1 of the 10", "p0 1", "404")
	d.serves(mirrored, strings.Join(want[1:], ", "))
	d.lacks("p0: ")
	d.Call(d.Admin, http.MethodGet, "/api/v2/doctor", "").Expect(http.StatusOK, "the mirror mirror cannot sync", "is not ready for offline use: p0")
	d.Call(d.Admin, http.MethodGet, "/metrics", "").Expect(http.StatusOK, `webdm_mirror_failing{feed="mirror"} 1`, `webdm_mirror_ready{feed="mirror"} 0`)

	up.handle("/feed", status(http.StatusInternalServerError))
	d.Restart()
	d.lacks("p0: ")
	want = release("2")
	up.handle("/p5/2/index.js", nil)
	d.sync().Expect(http.StatusBadGateway, "p5 2")
	want[5] = "p5 1"
	d.serves(mirrored, strings.Join(want, ", "))
	d.lacks()

	release("2")
	d.sync().Expect(http.StatusOK)
	d.Call(d.Admin, http.MethodGet, "/api/v2/doctor", "").Expect(http.StatusOK, `"ok":true,"message":"the mirror mirror is ready for offline use"`)
	d.Call(d.Admin, http.MethodGet, "/metrics", "").Expect(http.StatusOK, `webdm_mirror_failing{feed="mirror"} 0`, `webdm_mirror_ready{feed="mirror"} 1`)
}

func TestAMirrorSaysWhatItLacksUntilItHasIt(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusBadGateway)
	d.lacks("no sync has finished")
	up.list(up.pilet("a", "1", `import("./lazy.js"); style = "never-packed.css"; load(name + ".json")`))
	d.sync().Expect(http.StatusOK)
	d.lacks("lazy.js answered 404")
	up.handle("/a/1/lazy.js", text("lazy"))
	d.sync().Expect(http.StatusOK)
	d.lacks()

	copied := d.items(mirrored)[0]
	for _, name := range []string{"de.json", "never-packed.css", "index.js.map"} {
		up.handle("/a/1/"+name, status(http.StatusBadGateway))
		d.get(copied.beside(name)).Expect(http.StatusNotFound)
	}
	d.lacks("a screen asked for de.json")
	up.handle("/a/1/de.json", text("{}"))
	d.sync().Expect(http.StatusOK)
	d.lacks()
	up.Close()
	d.get(copied.beside("de.json")).Expect(http.StatusOK)
}

func TestWhatBrowsersTaughtOneVersionIsTriedForTheNext(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	d.mirror(up.URL + "/feed")
	for _, version := range []string{"1", "2", "3"} {
		up.handle("/a/"+version+"/i18n/de.json", text(version))
		up.list(up.pilet("a", version, `load("i18n/" + language + ".json")`))
		if d.sync().Expect(http.StatusOK); version == "1" {
			d.get(d.items(mirrored)[0].beside("i18n/de.json")).Expect(http.StatusOK)
			d.Restart()
		}
	}
	up.Close()
	d.get(d.items(mirrored)[0].beside("i18n/de.json")).Expect(http.StatusOK, "3")
}

func TestPathsThatClimbLeadWhereTheyDidAtTheUpstream(t *testing.T) {
	up, cdn, d, second := newOrigin(t, httptest.NewServer), newOrigin(t, httptest.NewServer), start(t), start(t)
	cdn.handle("/npm/lib@1/esm/lib.js", text(`import {x} from "../x.js"`))
	cdn.handle("/npm/lib@1/x.js", text("the cdn's x"))
	cdn.handle("/css2", text(`@font-face { src: url(/s/font.woff2) }`))
	cdn.handle("/s/font.woff2", text("font"))
	up.handle("/shared/deep/dep.js", text(`import "../x.js"`))
	up.handle("/shared/x.js", text("our x"))
	up.handle("/a/common.js", text("common"))
	up.handle("/a/1/main.css", text(`@import url("`+cdn.URL+`/css2?family=A");`))
	up.list(up.pilet("a", "1", `import "../common.js"; "main.css"`, `"dependencies": {"far": "`+cdn.URL+`/npm/lib@1/esm/lib.js", "near": "/shared/deep/dep.js"}`))
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusOK)
	up.Close()
	cdn.Close()
	second.mirror(d.URL + mirrored)
	second.sync().Expect(http.StatusOK)
	d.lacks()
	for _, mirror := range []device{second, d} {
		copied := mirror.items(mirrored)[0]
		mirror.get(resolve(copied.Link, "../common.js")).Expect(http.StatusOK, "common")
		mirror.get(resolve(copied.Dependencies["far"], "../x.js")).Expect(http.StatusOK, "the cdn's x")
		mirror.get(resolve(copied.Dependencies["near"], "../x.js")).Expect(http.StatusOK, "our x")
		link := copied.beside("main.css")
		for _, want := range []string{"@import", "@font-face"} {
			_, next, _ := strings.Cut(mirror.get(link).Expect(http.StatusOK, want).Body, "url(")
			link = resolve(link, strings.Trim(next, `");} `))
		}
		mirror.get(link).Expect(http.StatusOK, "font")
	}
}

func TestItemsThatTheLoaderTakesAreMirrored(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	up.handle("/all/index.js", text("bundled"))
	up.list(`{"link": "/all/index.js", "bundle": "pr_all"}`, up.pilet("@Acme/MyPilet", "1", "theirs"))
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusOK)
	items := d.items(mirrored)
	d.get(mirrored).Expect(http.StatusOK, fmt.Sprintf(`{"bundle":"pr_all","link":%q}`, items[0].Link))
	d.get(items[0].Link).Expect(http.StatusOK, "bundled")
	d.get(items[1].Link).Expect(http.StatusOK, "theirs")
	d.post(mirrored, "file", pilet("@Acme/MyPilet", "2.0.0").tgz()).Expect(http.StatusOK)
	d.admin(http.MethodPatch, "mirror/pilets/bundle-pr_all", `{"enabled": false}`).Expect(http.StatusOK)
	d.serves(mirrored, "@Acme/MyPilet 2.0.0")
}

func TestARedeploymentUnderTheSameLinkIsNoticed(t *testing.T) {
	folder, d := t.TempDir(), start(t)
	deploy := func(name, content string, age time.Duration) {
		path, when := filepath.Join(folder, name), time.Now().Add(-age)
		if err := os.WriteFile(path, []byte(content), 0o644); err != nil || os.Chtimes(path, when, when) != nil {
			t.Fatal("cannot write", path, err)
		}
	}
	var bodies atomic.Int32
	files := http.FileServer(http.Dir(folder))
	up := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/feed.json" {
			w.Header().Set("Etag", `"always"`)
		} else if r.Header.Get("If-Modified-Since") == "" {
			bodies.Add(1)
		}
		files.ServeHTTP(w, r)
	}))
	defer up.Close()
	deploy("feed.json", `{"items": [{"name": "a", "version": "1", "spec": "v2", "link": "a.js"}]}`, time.Hour)
	deploy("a.js", `first "a.css"`, time.Hour)
	deploy("a.css", "red", time.Hour)
	d.mirror(up.URL + "/feed.json")
	d.sync().Expect(http.StatusOK)
	first, before := d.items(mirrored)[0], bodies.Load()
	if d.sync().Expect(http.StatusOK); bodies.Load() != before || d.items(mirrored)[0].Link != first.Link {
		t.Errorf("a sync that found no change made %d requests with no condition", bodies.Load()-before)
	}
	for _, change := range []struct {
		name, content string
		age           time.Duration
	}{{"a.js", `second "a.css"`, time.Minute}, {"a.css", "green", time.Minute}, {"a.js", `put back "a.css"`, 2 * time.Hour}, {"a.js", "now", 0}, {"a.js", "the same second", 0}} {
		deploy(change.name, change.content, change.age)
		d.sync().Expect(http.StatusOK)
		d.get(d.items(mirrored)[0].beside(change.name)).Expect(http.StatusOK, change.content)
	}
}

// The server answers none of a pilet's chunks until enough are asked for at once, so no clock is needed to see that.
func TestFilesAreFetchedInParallelAndGentlyFromABusyServer(t *testing.T) {
	const chunks, together = 200, 16
	up, d := newOrigin(t, httptest.NewServer), start(t)
	var waiting atomic.Int32
	crowded := make(chan struct{})
	open := sync.OnceFunc(func() { close(crowded) })
	var code strings.Builder
	for number := range chunks {
		fmt.Fprintf(&code, `import("./%d.js");`, number)
		var refused atomic.Bool
		up.handle(fmt.Sprintf("/a/1/%d.js", number), func(w http.ResponseWriter, r *http.Request) {
			if waiting.Add(1) == together {
				open()
			}
			select {
			case <-crowded:
			case <-r.Context().Done():
			}
			if number%10 == 0 && !refused.Swap(true) {
				w.WriteHeader(http.StatusTooManyRequests)
			}
			_, _ = fmt.Fprint(w, strings.Repeat(fmt.Sprint("chunk ", number, ";"), 1+100*number))
		})
	}
	up.list(up.pilet("a", "1", code.String()))
	d.mirror(up.URL + "/feed")
	agenttest.Eventually(t, "many files are asked for at once", func() bool { return waiting.Load() >= together })
	d.sync().Expect(http.StatusOK)
	copied := d.items(mirrored)[0]
	for number := 0; number < chunks; number += 7 {
		if got := d.get(copied.beside(fmt.Sprint(number, ".js"))).Body; got != strings.Repeat(fmt.Sprint("chunk ", number, ";"), 1+100*number) {
			t.Fatalf("chunk %d has %d bytes: %.40q", number, len(got), got)
		}
	}
}

func TestAPiletThatHangsOrStaysBrokenSlowsNoOtherDown(t *testing.T) {
	t.Parallel()
	up, d := newOrigin(t, httptest.NewServer), start(t)
	broken := up.pilet("broken", "1", "code")
	up.list(broken, up.pilet("a", "1", "code"))
	up.handle("/", text("<p>app"))
	released := make(chan struct{})
	up.handle("/broken/1/index.js", func(w http.ResponseWriter, r *http.Request) {
		for {
			_, _ = w.Write([]byte(" "))
			_ = http.NewResponseController(w).Flush()
			select {
			case <-time.After(100 * time.Millisecond):
			case <-released:
				return
			case <-r.Context().Done():
				return
			}
		}
	})
	d.mirror(up.URL+"/feed", `"interval": 1`, fmt.Sprintf(`"shell_upstream": %q`, up.URL))
	agenttest.Eventually(t, "the rest is served", func() bool { return d.summary(mirrored) == "a 1" && d.site("mirror").URL != "" })
	d.lacks("broken: it is being copied")
	close(released)
	// With the usual backing off, the fifth failure would take over a minute to come.
	agenttest.Eventually(t, "it fails again and again", func() bool {
		feed, _ := d.Feed(t.Context(), "mirror")
		return feed.Sync.Failures >= 5
	})
	d.lacks("broken: its entry file does not match")
}

func TestChunksThatCannotComeFromTheDeviceAreReported(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	const runtime = `t.u=e=>({1:"one"})[e]+".js",t.f.j=(e,t)=>{if(n)t.push(n[2]);else{}},t.e(1);`
	up.handle("/b/1/one.js", text("one"))
	up.handle("/c/1/one.js", text("one"))
	up.list(up.pilet("a", "1", runtime), up.pilet("b", "1", runtime+`t.p="`+up.URL+`/b/1/"`), up.pilet("c", "1", runtime+`xml.p="http://www.w3.org/2000/xmlns/"`))
	d.mirror(up.URL + "/feed")
	d.sync().Expect(http.StatusOK)
	d.lacks("a/1/one.js answered 404", `public path "auto"`)
}
