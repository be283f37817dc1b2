package feed_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"webdm/agent/client"
)

type listener struct {
	*websocket.Conn
	t *testing.T
}

func dial(t *testing.T, address, origin string) (listener, int) {
	t.Helper()
	socket, response, err := websocket.Dial(t.Context(), address, &websocket.DialOptions{HTTPHeader: http.Header{"Origin": {origin}}})
	if response == nil {
		t.Fatal(err)
	}
	if err == nil {
		t.Cleanup(func() { _ = socket.CloseNow() })
	}
	return listener{socket, t}, response.StatusCode
}

// hears holds the next messages to texts such as "add-pilet a 1.0.0", or "closed".
func (l listener) hears(wanted ...string) {
	l.t.Helper()
	ctx, cancel := context.WithTimeout(l.t.Context(), time.Minute)
	defer cancel()
	for _, want := range wanted {
		var event struct {
			Type, Name string
			Data       struct{ Name, Version string }
		}
		got := "closed"
		if _, text, err := l.Read(ctx); err == nil && json.Unmarshal(text, &event) == nil && event.Name == event.Data.Name {
			got = fmt.Sprint(event.Type, " ", event.Data.Name, " ", event.Data.Version)
		}
		if got != want || ctx.Err() != nil {
			l.t.Fatalf("the screen heard %q (%v), want %q", got, ctx.Err(), want)
		}
	}
}

func TestScreensHearOfEachChangeToWhatTheyGet(t *testing.T) {
	d := start(t)
	all, _ := dial(t, d.URL+defaultFeed, "")
	hall, _ := dial(t, d.URL+"/api/v1/pilets?screen=Hall", "")
	d.publish("a", "1.0.0")
	all.hears("add-pilet a 1.0.0")
	hall.hears("add-pilet a 1.0.0")
	d.post(defaultFeed, "screens", "hall, till", "file", pilet("a", "2.0.0").tgz()).Expect(http.StatusOK, `"current":false`)
	hall.hears("update-pilet a 2.0.0")
	d.admin(http.MethodPost, "default/pilets/a/rollback", "").Expect(http.StatusOK, `"pinned":false`)
	hall.hears("update-pilet a 1.0.0")
	d.publish("a", "3.0.0")
	all.hears("update-pilet a 3.0.0")
	d.admin(http.MethodPost, "default/pilets/a/rollback", "").Expect(http.StatusOK)
	all.hears("update-pilet a 1.0.0")
	d.admin(http.MethodDelete, "default/pilets/a", "").Expect(http.StatusNoContent)
	all.hears("delete-pilet a 1.0.0", "remove-pilet a 1.0.0")
	d.Stop()
	all.hears("closed")
}

func TestAClosedFeedIsClosedToListenersToo(t *testing.T) {
	d := start(t)
	early, _ := dial(t, d.URL+defaultFeed, "")
	d.admin(http.MethodPut, "default", `{"private": true, "origins": ["http://kiosk.example"]}`).Expect(http.StatusOK)
	early.hears("closed")
	token, err := d.CreateToken(t.Context(), client.TokenRequest{Name: "screen", Scopes: []string{"read"}})
	if err != nil {
		t.Fatal(err)
	}
	d.get(defaultFeed + "?access_token=" + token.Secret).Expect(http.StatusUnauthorized)
	d.sendShell("default", "", files{"index.html": ""}).Expect(http.StatusOK)
	own := strings.TrimSuffix(d.site("default").URL, "/")
	var admitted []listener
	for _, example := range []struct {
		at, token, origin string
		want              int
	}{
		{d.URL, "", "", 401}, {d.URL, "wdm_wrong", "", 401}, {d.URL, d.Token("publish"), "", 403}, {d.URL, token.Secret, "http://other.example", 403},
		{own, "", own, 401}, {d.URL, token.Secret, "http://kiosk.example", 101}, {own, token.Secret, own, 101},
	} {
		screen, status := dial(t, example.at+defaultFeed+"?access_token="+example.token, example.origin)
		if status != example.want {
			t.Fatalf("%+v got %d", example, status)
		}
		if status == http.StatusSwitchingProtocols {
			admitted = append(admitted, screen)
		}
	}
	d.publish("a", "1.0.0")
	for _, screen := range admitted {
		screen.hears("add-pilet a 1.0.0")
	}
	d.Call(d.Admin, http.MethodDelete, "/api/v2/auth/tokens/"+token.ID, "").Expect(http.StatusNoContent)
	for _, screen := range admitted {
		screen.hears("closed")
	}
}

func TestRulesGiveAVersionToSomeScreens(t *testing.T) {
	d := start(t)
	d.publish("a", "1.0.0")
	d.post(defaultFeed, "share", "10%", "file", pilet("a", "2.0.0").tgz()).Expect(http.StatusOK)
	rule := func(text string) {
		d.admin(http.MethodPatch, "default/pilets/a/versions/2.0.0", `{"rule": `+text+`}`).Expect(http.StatusOK)
	}
	trying := func() map[int]bool {
		screens := map[int]bool{}
		for number := range 200 {
			if d.summary(fmt.Sprint(defaultFeed, "?screen=s", number)) == "a 2.0.0" {
				screens[number] = true
			}
		}
		return screens
	}
	few := trying()
	rule(`{"share": 50}`)
	many := trying()
	if len(few) < 10 || len(few) > 30 || len(many) < 80 || len(many) > 120 {
		t.Errorf("of 200 screens, 10%% are %d and 50%% are %d", len(few), len(many))
	}
	for number := range few {
		if !many[number] {
			t.Errorf("the screen %d lost the version when its share grew", number)
		}
	}

	rule(`{"screens": [" Hall "]}`)
	d.Restart()
	d.serves(defaultFeed, "a 1.0.0")
	d.get(defaultFeed, "X-Screen", "hall").Expect(http.StatusOK, "2.0.0")
	d.sendShell("default", "", files{"index.html": ""}).Expect(http.StatusOK)
	app := d.site("default")
	_, header := app.expect("/?screen=HALL", 200, "")
	app.expect(defaultFeed, 200, "2.0.0", "Cookie", strings.Split(header.Get("Set-Cookie"), ";")[0])
	rule(`{"screens": ["127.0.0.1"]}`)
	d.serves(defaultFeed+"?screen=other", "a 2.0.0")
	rule(`{}`)
	d.serves(defaultFeed, "a 1.0.0")
	for _, bad := range []string{`{"share": 101}`, `{"screens": ["a b"]}`, `{"percent": 1}`, `5`} {
		d.admin(http.MethodPatch, "default/pilets/a/versions/2.0.0", `{"rule": `+bad+`}`).Expect(http.StatusBadRequest)
	}
	rule("null")
	d.serves(defaultFeed, "a 2.0.0")
}

func TestOneScreenTriesAnUpstreamsVersionFirst(t *testing.T) {
	up, d := newOrigin(t, httptest.NewServer), start(t)
	d.mirror(up.URL + "/feed")
	for _, version := range []string{"1", "2"} {
		up.list(up.pilet("a", version, version))
		d.sync().Expect(http.StatusOK)
	}
	d.admin(http.MethodPatch, "mirror/pilets/a/versions/2", `{"rule": {"screens": ["hall"]}}`).Expect(http.StatusOK)
	d.sync().Expect(http.StatusOK)
	d.serves(mirrored, "a 1")
	d.serves(mirrored+"?screen=hall", "a 2")
}

func TestOtherViewsOfAFeed(t *testing.T) {
	d := start(t)
	d.post(defaultFeed, "file", pilet("@acme/a", "1.0.0").with(files{"dist/index.js": `//@pilet v:2(pr_a,{"lib@1":"lib.js"})`}).tgz()).Expect(http.StatusOK)
	d.post(defaultFeed, "file", files{"package.json": `{"name": "b", "version": "1.0.0", "main": "remoteEntry.json"}`, "remoteEntry.json": `{"name": "own"}`}.tgz()).Expect(http.StatusOK, `"spec":"nf"`)
	a, b := d.URL+"/files/@acme/a/1.0.0/", d.URL+"/files/b/1.0.0/"
	d.get("/api/v1/importmap").Expect(http.StatusOK, `{"imports":{"@acme/a":"`+a+`index.js",`, `"lib@1":"`+a+`lib.js"`)
	d.get("/api/v1/native-federation/default").Expect(http.StatusOK, `{"@acme/a":"`+a+`remoteEntry.json","b":"`+b+`remoteEntry.json"}`)
	d.get(a+"remoteEntry.json").Expect(http.StatusOK, `"outFileName":"index.js"`)
	d.get(b+"remoteEntry.json").Expect(http.StatusOK, "own")
	d.get("/api/v1/microfrontends").Expect(http.StatusOK, `"url":"`+a+`index.js"`, `"version":"1.0.0"`, `"pilet":{"requireRef":"pr_a","spec":"v2"}`)
	d.admin(http.MethodPut, "default", `{"private": true}`).Expect(http.StatusOK)
	for _, view := range []string{"pilets", "importmap", "native-federation", "microfrontends"} {
		d.get("/api/v1/" + view).Expect(http.StatusUnauthorized)
	}
}
