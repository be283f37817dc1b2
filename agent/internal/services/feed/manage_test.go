package feed_test

import (
	"net/http"
	"strings"
	"testing"

	"webdm/agent"
)

func TestTheOwnerChoosesWhatIsServed(t *testing.T) {
	d := start(t)
	const name, path = "@acme/menu", "default/pilets/@acme/menu"
	d.publish(name, "1.0.0-beta.2")
	d.serves(defaultFeed, name+" 1.0.0-beta.2")
	d.publish(name, "1.10.0", "1.9.0", "1.2.0", "2.0.0-rc.1")
	d.serves(defaultFeed, name+" 1.10.0")

	for _, earlier := range []string{"1.9.0", "1.2.0", "1.0.0-beta.2"} {
		d.admin(http.MethodPost, path+"/rollback", "").Expect(http.StatusOK, `"pinned":true`)
		d.serves(defaultFeed, name+" "+earlier)
	}
	d.admin(http.MethodPost, path+"/rollback", "").Expect(http.StatusConflict)
	d.admin(http.MethodPatch, path, `{"pin": "7.0.0", "enabled": false}`).Expect(http.StatusNotFound)
	d.admin(http.MethodPatch, path, "{\"config\": {\"colour\": \"gr\xfcn\"}}").Expect(http.StatusBadRequest, "UTF-8")
	d.admin(http.MethodPatch, path, `{"config": [1]}`).Expect(http.StatusBadRequest, "object")
	d.admin(http.MethodPatch, path, `{"config": {"a": "`+strings.Repeat("x", 256<<10)+`"}}`).Expect(http.StatusRequestEntityTooLarge)
	d.admin(http.MethodPatch, "default/pilets/%40ACME%2Fmenu", `{"pin": " v1.9.0", "config": {"id": 12345678901234567890}}`).Expect(http.StatusOK)
	d.publish(name, "3.0.0")
	d.Restart()
	d.serves(defaultFeed, name+" 1.9.0")
	d.get(defaultFeed).Expect(http.StatusOK, `"config":{"id":12345678901234567890}`)

	d.admin(http.MethodPatch, path, `{"enabled": false}`).Expect(http.StatusOK)
	d.serves(defaultFeed, "")
	d.admin(http.MethodPatch, path, `{"enabled": true, "config": null}`).Expect(http.StatusOK)
	d.admin(http.MethodDelete, path+"/versions/1.9.0", "").Expect(http.StatusNoContent)
	if served := d.items(defaultFeed)[0]; served.Version != "3.0.0" || served.Config != nil || len(d.packs()) != 5 {
		t.Errorf("the feed serves %+v from %d packs", served, len(d.packs()))
	}
	d.get("/files/@acme/menu/1.2.0/index.js").Expect(http.StatusOK, "1.2.0")
}

func TestTagsAreServedOnlyToThoseWhoAsk(t *testing.T) {
	d := start(t)
	d.publish("a", "1.0.0")
	d.publish("b", "1.0.0")
	d.post(defaultFeed, "tag", "next", "file", pilet("a", "2.0.0").tgz()).Expect(http.StatusOK, `"current":false`)
	d.post(defaultFeed, "file", pilet("c", "0.1.0").tgz(), "tag", " Next ").Expect(http.StatusOK)
	for _, query := range []string{"", "?tag=latest", "?tag=other", "?tag=%20!"} {
		d.serves(defaultFeed+query, "a 1.0.0, b 1.0.0")
	}
	d.serves(defaultFeed+"?tag=next", "a 2.0.0, b 1.0.0, c 0.1.0")
	d.admin(http.MethodPatch, "default/pilets/a/versions/2.0.0", `{"tag": ""}`).Expect(http.StatusOK)
	d.serves(defaultFeed, "a 2.0.0, b 1.0.0")
}

func TestRetentionSparesWhatIsServed(t *testing.T) {
	d := start(t, func(c *agent.Config) { c.Feed.KeepVersions = 2 })
	kept := func(want string) {
		t.Helper()
		var versions []string
		for _, version := range d.pilet("default", "a").Versions {
			versions = append(versions, version.Version)
		}
		if got := strings.Join(versions, " "); got != want || len(d.packs()) != len(versions) {
			t.Fatalf("versions = %q in %d packs, want %q", got, len(d.packs()), want)
		}
	}
	d.publish("a", "1.0.0", "2.0.0", "3.0.0")
	kept("3.0.0 2.0.0")
	d.admin(http.MethodPost, "default/pilets/a/rollback", "").Expect(http.StatusOK)
	d.post(defaultFeed, "tag", "next", "file", pilet("a", "4.0.0").tgz()).Expect(http.StatusOK)
	d.publish("a", "1.1.0", "1.2.0")
	kept("4.0.0 3.0.0 2.0.0 1.2.0")
}

func TestFeedsAreApart(t *testing.T) {
	d := start(t)
	d.admin(http.MethodPut, "no%20good", "{}").Expect(http.StatusBadRequest)
	d.admin(http.MethodPut, "Lobby", "").Expect(http.StatusOK, `"url":"`+d.URL+defaultFeed+`/lobby"`)
	d.publish("a", "1.0.0")
	d.post(defaultFeed+"/lobby", "file", pilet("a", "1.0.0").with(files{"dist/index.js": "the lobby's"}).tgz()).Expect(http.StatusOK)
	link := d.items(defaultFeed + "/LOBBY/")[0].Link
	d.get(link).Expect(http.StatusOK, "the lobby's")
	d.get(d.items(defaultFeed + "/default")[0].Link).Expect(http.StatusOK, "a 1.0.0")

	d.admin(http.MethodDelete, "default", "").Expect(http.StatusConflict)
	d.admin(http.MethodDelete, "lobby", "").Expect(http.StatusNoContent)
	d.get(defaultFeed + "/lobby").Expect(http.StatusNotFound)
	d.admin(http.MethodPut, "lobby", "").Expect(http.StatusOK, `"pilets":0`)
	d.get(link).Expect(http.StatusNotFound)
	if len(d.packs()) != 1 {
		t.Errorf("packs = %v", d.packs())
	}
}

func TestAFeedsSettingsAreChecked(t *testing.T) {
	d := start(t)
	for body, cause := range map[string]string{
		`{"upstream": "feed.example"}`:                                   "http or https",
		`{"upstream": "file:///etc/passwd"}`:                             "http or https",
		`{"credentials": "secret"}`:                                      "give an upstream",
		`{"upstream": "http://127.0.0.1:1", "credentials": "a\r\nB: c"}`: "one line",
		`{"upstream": "http://127.0.0.1:1", "ca": "hello"}`:              "PEM",
		`{"upstream": "http://127.0.0.1:1", "interval": -1}`:             "30 days",
		`{"upstream": "http://127.0.0.1:1", "interval": "soon"}`:         "5m",
		`{"origins": ["kiosk.local"]}`:                                   "not an origin",
	} {
		d.admin(http.MethodPut, "lobby", body).Expect(http.StatusBadRequest, cause)
	}
	d.admin(http.MethodGet, "lobby", "").Expect(http.StatusNotFound)
	d.admin(http.MethodPost, "default/sync", "").Expect(http.StatusConflict, "upstream")
}
