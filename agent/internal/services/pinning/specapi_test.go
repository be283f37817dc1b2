package pinning_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"webdm/agent"
	"webdm/agent/client"
)

func (d device) archiveFolders() []string {
	folders, err := filepath.Glob(filepath.Join(d.Config.StateDir, "pins", "archives", "*"))
	must(d.t, err)
	return folders
}

func TestSessions(t *testing.T) {
	d := start(t)
	d.Call("", "GET", "/.well-known/psa", "").Expect(http.StatusOK, `"PSA":1`, `pinning-service-account-api"`, `"href":"/v1/dats"`)
	d.addAccount("reader", "read")
	d.Call("", "POST", "/v1/accounts/login", `{"username":"reader","password":"password"}`).Expect(http.StatusForbidden, "may not pin")
	d.Call("", "POST", "/v1/accounts/login", `{"username":"reader","password":"wrong"}`).Expect(http.StatusForbidden, "is wrong")
	d.Call("", "POST", "/v1/accounts/login", `{"username":"reader"}`).Expect(http.StatusUnprocessableEntity, "password")

	session := d.signUp("owner", "admin")
	d.Call(session, "GET", "/api/v2/auth/tokens", "").Expect(http.StatusForbidden)
	d.Call("", "GET", "/v1/accounts/account", "", "Authentication", "Bearer "+session).
		Expect(http.StatusOK, `"username":"owner"`, `"diskUsage":0`, `"diskQuota":1000000000`, `"createdAt":`)
	d.Call(session, "POST", "/v1/accounts/logout", "", "Content-Type", "application/json").Expect(http.StatusOK, "{}")
	d.Call(session, "GET", "/v1/dats/", "").Expect(http.StatusUnauthorized, `"message"`)
	d.Call(d.Admin, "POST", "/v1/accounts/logout", "").Expect(http.StatusOK)
	d.Call(d.Admin, "GET", "/v1/dats/", "").Expect(http.StatusOK, `{"items":[]}`)
}

func TestBrowsersMayCallTheSpecificationsRoutes(t *testing.T) {
	d := start(t)
	const origin = "https://app.example"
	preflight := d.Call("", "OPTIONS", "/v1/dats/add", "", "Origin", origin, "Access-Control-Request-Method", "POST", "Access-Control-Request-Headers", "authorization")
	refusal := d.Call("", "POST", "/v1/dats/add", "", "Origin", origin).Expect(http.StatusUnauthorized)
	if preflight.Expect(http.StatusNoContent).Header.Get("Access-Control-Allow-Headers") != "authorization" || refusal.Header.Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("the headers are %v and %v", preflight.Header, refusal.Header)
	}
}

func TestAddingChangingAndRemoving(t *testing.T) {
	d := start(t)
	key, other := strings.Repeat("ab", 32), strings.Repeat("cd", 32)
	for _, url := range []string{key, " " + strings.ToUpper(key) + `\n`, "dat://" + key + "+3/a/b", "hyper://" + key + "/"} {
		d.Call(d.Admin, "POST", "/v1/dats/add", `{"url":"`+url+`","extra":1}`).Expect(http.StatusOK, "{}")
	}
	d.Call(d.Admin, "GET", "/v1/dats", "").Expect(http.StatusOK, `{"items":[{"url":"dat://`+key+`/"}]}`)
	d.Call(d.Admin, "POST", "/v1/dats/item/"+key, `{"name":" Blog "}`).Expect(http.StatusOK)
	for body, cause := range map[string]string{
		``:                                      "64 hexadecimal",
		`[]`:                                    "cannot be a JSON array",
		`{"url":"dat://example.org"}`:           "archive's key",
		`{"url":"` + other + `0"}`:              "64 hexadecimal",
		`{"url":"` + other + `","name":"a/b"}`:  "cannot name a pin",
		`{"url":"` + other + `","name":"BLOG"}`: "is taken",
		`{"url":"` + other + `","domains":"a.example"}`:          "domains",
		`{"url":"` + other + `","domains":["http://a.example"]}`: "not a domain",
		`{"url":"` + other + `","domains":["localhost"]}`:        "the device itself",
	} {
		d.Call(d.Admin, "POST", "/v1/dats/add", body).Expect(http.StatusUnprocessableEntity, cause)
	}
	d.Call(d.Admin, "GET", "/v1/dats/item/"+other, "").Expect(http.StatusNotFound, `"message"`)
	d.Call(d.Admin, "POST", "/v1/dats/item/"+other, "{}").Expect(http.StatusNotFound)

	d.Call(d.Admin, "POST", "/v1/dats/item/"+key, `{"domains":[]}`).Expect(http.StatusOK)
	d.Restart()
	d.Call(d.Admin, "GET", "/v1/dats/item/"+key, "").Expect(http.StatusOK, `"name":"blog"`, `/blog/"]`)
	d.Call(d.Admin, "GET", "/api/v2/pins/"+key, "").Expect(http.StatusOK, `"state":"searching"`, "hyper://")
	for range 2 {
		d.Call(d.Admin, "POST", "/v1/dats/remove", `{"url":"`+key+`"}`).Expect(http.StatusOK, "{}")
	}
	d.Call(d.Admin, "GET", "/v1/dats", "").Expect(http.StatusOK, `{"items":[]}`)
}

func TestAccountsShareAnArchiveUnseen(t *testing.T) {
	author := authorOf(1, "/dat.json", `{"title":"Shared"}`, "/a", filler(200_000))
	d, key := start(t, author), author.Key().Hex()
	alice, bob := d.signUp("alice", "pin"), d.signUp("bob", "pin")
	d.pin("alice", author, "hers")
	stored := d.await("alice", author, client.PinSynced, 2)
	d.Call(bob, "GET", "/v1/dats", "").Expect(http.StatusOK, `{"items":[]}`)
	d.Call(bob, "GET", "/api/v2/pins", "").Expect(http.StatusOK, "[]\n")
	d.Call(bob, "GET", "/api/v2/pins/quotas", "").Expect(http.StatusOK, `[{"account":"bob","pins":0,"usage":0,`)
	d.Call(bob, "GET", "/v1/dats/item/"+key, "").Expect(http.StatusNotFound)
	d.Call(bob, "DELETE", "/api/v2/pins/"+key+"?account=alice", "").Expect(http.StatusForbidden)
	d.Call(bob, "POST", "/v1/dats/remove", `{"url":"`+key+`"}`).Expect(http.StatusOK)

	d.setQuota("bob", 1000)
	d.Call(bob, "POST", "/v1/dats/add", `{"url":"`+key+`"}`).Expect(http.StatusUnprocessableEntity, "the quota is 1 kB")
	d.setQuota("bob", 0)
	d.Call(bob, "POST", "/v1/dats/add", `{"url":"`+key+`"}`).Expect(http.StatusOK)
	d.Call(bob, "GET", "/v1/dats", "").Expect(http.StatusOK, `{"items":[{"url":"dat://`+key+`/","title":"Shared"}]}`)
	d.Call(alice, "POST", "/v1/dats/remove", `{"url":"`+key+`"}`).Expect(http.StatusOK)
	var account struct{ DiskUsage int64 }
	d.Call(bob, "GET", "/v1/accounts/account", "").Decode(&account)
	if again := d.await("bob", author, client.PinSynced, 2); again.Downloaded != stored.Downloaded || account.DiskUsage < 200_000 || len(d.archiveFolders()) != 1 {
		t.Errorf("the shared archive is %+v, uses %d bytes, and is in %v", again, account.DiskUsage, d.archiveFolders())
	}
	must(t, d.RemoveAccount(t.Context(), "bob"))
	if pins, _ := d.Pins(t.Context()); len(pins)+len(d.archiveFolders()) > 0 {
		t.Errorf("left behind: %v and %v", pins, d.archiveFolders())
	}
}

func TestALostDatabaseCostsNoArchive(t *testing.T) {
	author := authorOf(1, "/a", "kept")
	d := start(t, author)
	d.pin("", author, "")
	d.await("", author, client.PinSynced, 1)
	d.Stop()
	must(t, os.Remove(filepath.Join(d.Config.StateDir, "pins", "pins.db")))
	d.Config.Pins.Peers = nil
	d.Restart()
	d.pin("", author, "")
	d.await("", author, client.PinSynced, 1)
}

func TestAPortInUseIsReportedAndStopsNothingElse(t *testing.T) {
	author := authorOf(1, "/a", "a")
	d := start(t, author)
	d.Config.Pins.SitesListen = occupyPort(t)
	d.Restart()
	d.pin("", author, "site")
	if pin := d.await("", author, client.PinSynced, 1); len(pin.Sites) > 0 || !strings.Contains(pin.Warning, "pins.sites_listen") {
		t.Errorf("the pin is %+v", pin)
	}
}

func TestSettingsAreChecked(t *testing.T) {
	for setting, valid := range map[string]bool{
		"pins.peers=nas.local,192.0.2.1:9,[2001:db8::1]:9,2001:db8::1": true,
		"pins.peers=http://nas": false, "pins.peers=nas:port": false, "pins.peers=:3282": false,
		"pins.quota=0": false, "pins.listen=here": false, "pins.sites_listen=80": true,
	} {
		config := agent.DefaultConfig()
		name, value, _ := strings.Cut(setting, "=")
		must(t, config.Set(name, value))
		if err := config.Validate(); (err == nil) != valid || err != nil && !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", setting, err)
		}
	}
}
