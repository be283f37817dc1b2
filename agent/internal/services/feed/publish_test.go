package feed_test

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
)

func noise(size int64) string {
	random, _ := io.ReadAll(io.LimitReader(rand.Reader, size))
	return string(random)
}

func (d device) packs() []string {
	entries, _ := filepath.Glob(filepath.Join(d.Config.StateDir, "feed", "packs", "*"))
	return entries
}

func TestPublishingTakesEachAuthMode(t *testing.T) {
	d := start(t)
	key := d.Token("publish")
	send := func(version string, headers ...string) agenttest.Answer {
		body, kind := form("file", pilet("a", version).tgz())
		return d.Call("", http.MethodPost, defaultFeed+"/", body, append(headers, "Content-Type", kind)...)
	}
	for i, scheme := range []string{"Basic ", "Bearer ", "Digest ", ""} {
		send(fmt.Sprintf("1.0.%d", i), "Authorization", scheme+key).Expect(http.StatusOK, `"current":true`)
	}
	login := `"interactiveAuth":"` + d.URL + `/api/v1/auth"`
	send("2.0.0").Expect(http.StatusUnauthorized, `"message"`, login)
	send("2.0.0", "Authorization", "Basic wrong").Expect(http.StatusUnauthorized, `"message"`, login)
	send("2.0.0", "Authorization", "Basic "+d.Token("read")).Expect(http.StatusForbidden, `"message"`, login)
	send("2.0.0", "Authorization", key, "X-Microfrontend-Type", "esm").Expect(http.StatusBadRequest, "npm")
	d.serves(defaultFeed, "a 1.0.3")
}

func TestRefusalsNameTheirCauseAndLeaveNothing(t *testing.T) {
	d := start(t, func(c *agent.Config) { c.Feed.MaxSize, c.Feed.MaxUnpackedSize, c.Feed.MaxFiles = 100_000, 1<<20, 4 })
	sound := pilet("a", "1.0.0")
	for _, refused := range []struct {
		status int
		cause  string
		fields []string
	}{
		{400, `no field \"file\"`, []string{"tag", "next"}},
		{400, "two files", []string{"file", sound.tgz(), "file", sound.tgz()}},
		{400, "a tag cannot be", []string{"file", sound.tgz(), "tag", "no good"}},
		{400, "not a gzipped tar", []string{"file", "hello"}},
		{400, "cut short", []string{"file", sound.tgz()[:len(sound.tgz())-4]}},
		{400, "Bad Name", []string{"file", pilet("Bad Name", "1.0.0").tgz()}},
		{400, `\"name\"`, []string{"file", pilet("", "1.0.0").tgz()}},
		{400, "banana", []string{"file", pilet("a", "banana").tgz()}},
		{400, "no entry file", []string{"file", files{"package.json": sound["package.json"]}.tgz()}},
		{400, "no package/package.json", []string{"file", files{"index.js": ""}.tgz()}},
		{413, "feed.max_size", []string{"file", noise(100_001)}},
		{413, "feed.max_size", []string{"file", noise(1_200_000)}},
		{413, "feed.max_unpacked_size", []string{"file", sound.with(files{"dist/zeros": strings.Repeat("0", 1<<20)}).tgz()}},
		{413, "feed.max_files", []string{"file", sound.with(files{"b": "", "c": "", "d": ""}).tgz()}},
	} {
		d.post(defaultFeed, refused.fields...).Expect(refused.status, `"message"`, refused.cause)
	}
	d.Call(d.Admin, http.MethodPost, defaultFeed, "{}").Expect(http.StatusBadRequest, "multipart")
	d.Call(d.Admin, http.MethodPost, defaultFeed, "", "Content-Type", "multipart/form-data; boundary=b").Expect(http.StatusBadRequest, "form")
	d.post(defaultFeed+"/other", "file", sound.tgz()).Expect(http.StatusNotFound, defaultFeed, "webdm feed set")
	d.serves(defaultFeed, "")
	if left := d.packs(); len(left) > 0 {
		t.Errorf("refused packages left %v", left)
	}
}

func TestSixteenMegabytesAreAccepted(t *testing.T) {
	d, film := start(t), noise(17<<20)
	d.post(defaultFeed, "file", pilet("a", "1.0.0").with(files{"dist/film.mp4": film}).tgz()).Expect(http.StatusOK)
	if d.get(d.items(defaultFeed)[0].beside("film.mp4")).Body != film {
		t.Error("the file came back changed")
	}
}

func TestAFullDiskChangesNothing(t *testing.T) {
	d := start(t)
	d.publish("a", "1.0.0")
	d.Config.DiskReserve = 1 << 60
	d.Restart()
	d.post(defaultFeed, "file", pilet("a", "2.0.0").tgz()).Expect(http.StatusInsufficientStorage, "disk_reserve")
	d.serves(defaultFeed, "a 1.0.0")
}

func TestAVersionsBytesNeverChange(t *testing.T) {
	d := start(t)
	other := pilet("a", "1.0.0").with(files{"dist/more.css": "p{}"}).tgz()
	d.publish("a", "1.0.0", "2.0.0")
	d.post(defaultFeed, "file", other).Expect(http.StatusConflict, "already in the feed")
	d.post(defaultFeed, "file", pilet("a", "1.0.0").tgz()).Expect(http.StatusConflict, "already in the feed")
	d.admin(http.MethodDelete, "default/pilets/a", "").Expect(http.StatusNoContent)
	d.get("/files/a/1.0.0/index.js").Expect(http.StatusNotFound)
	d.Restart()
	d.post(defaultFeed, "file", other).Expect(http.StatusConflict, "other files")
	d.publish("a", "1.0.0")
	d.get("/files/a/1.0.0/index.js").Expect(http.StatusOK, "a 1.0.0")
}

func TestOneOfRivalPublishersWins(t *testing.T) {
	d := start(t)
	statuses := make([]int, 12)
	var rivals sync.WaitGroup
	for i := range statuses {
		rivals.Go(func() {
			statuses[i] = d.post(defaultFeed, "file", pilet("a", "1.0.0").with(files{"dist/who.txt": fmt.Sprint(i)}).tgz()).Status
		})
	}
	rivals.Wait()
	winner := slices.Index(statuses, http.StatusOK)
	if slices.Sort(statuses); statuses[1] != http.StatusConflict || statuses[11] != http.StatusConflict || d.get("/files/a/1.0.0/who.txt").Body != fmt.Sprint(winner) {
		t.Errorf("statuses = %v, and the winner is %d", statuses, winner)
	}
}

func TestPreviewsAreNumberedAndNeverReused(t *testing.T) {
	d := start(t)
	preview := pilet("a", "").with(files{"package.json": `{"name": "a", "version": "1.1.0+b7", "preview": true}`}).tgz()
	for number := 1; number <= 10; number++ {
		d.post(defaultFeed, "file", preview).Expect(http.StatusOK, fmt.Sprintf(`"1.1.0-pre.%d+b7"`, number))
	}
	d.serves(defaultFeed, "a 1.1.0-pre.10+b7")
	d.admin(http.MethodDelete, "default/pilets/a/versions/1.1.0-pre.10+b7", "").Expect(http.StatusNoContent)
	d.post(defaultFeed, "file", preview).Expect(http.StatusOK, "1.1.0-pre.11")
}

func TestPacksThatNoRecordNamesGoAtStart(t *testing.T) {
	d := start(t)
	d.publish("a", "1.0.0")
	before := d.packs()
	for _, leftover := range []string{"ORPHAN", ".tmp-123"} {
		if err := os.WriteFile(filepath.Join(filepath.Dir(before[0]), leftover), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	d.Restart()
	d.get("/files/a/1.0.0/index.js").Expect(http.StatusOK)
	if !slices.Equal(d.packs(), before) {
		t.Errorf("packs = %v, want %v", d.packs(), before)
	}
}

func TestTheWatchedFolder(t *testing.T) {
	d := start(t)
	d.admin(http.MethodPut, "lobby", "{}").Expect(http.StatusOK)
	describe := func(name string) client.Feed {
		feed, err := d.Feed(t.Context(), name)
		if err != nil {
			t.Fatal(err)
		}
		return feed
	}
	drop := func(feed, name, content string) {
		agenttest.Eventually(t, "the folder is there", func() bool {
			return os.WriteFile(filepath.Join(describe(feed).WatchDir, name), []byte(content), 0o644) == nil
		})
	}
	whole := pilet("a", "1.0.0").tgz()
	drop("default", "a.TGZ", whole[:len(whole)/2])
	drop("default", "notes.txt", "not a package")
	agenttest.Eventually(t, "half a file is rejected", func() bool {
		rejected := describe("default").Rejected
		return len(rejected) == 1 && strings.Contains(rejected[0].Reason, "cut short")
	})
	drop("default", "a.TGZ", whole)
	drop("lobby", "b.tgz", pilet("b", "").with(files{"package.json": `{"name": "b", "version": "1.0.0", "preview": true}`}).tgz())
	agenttest.Eventually(t, "both are published", func() bool {
		return d.summary(defaultFeed) == "a 1.0.0" && d.summary(defaultFeed+"/lobby") == "b 1.0.0-pre.1" && describe("default").Rejected == nil
	})

	d.admin(http.MethodDelete, "default/pilets/a", "").Expect(http.StatusNoContent)
	dir := describe("lobby").WatchDir
	d.Stop()
	if err := os.WriteFile(filepath.Join(dir, "c.tgz"), []byte(pilet("c", "1.0.0").tgz()), 0o644); err != nil {
		t.Fatal(err)
	}
	d.Restart()
	agenttest.Eventually(t, "only the new file is published", func() bool { return d.summary(defaultFeed+"/lobby") == "b 1.0.0-pre.1, c 1.0.0" })
	d.serves(defaultFeed, "")
}
