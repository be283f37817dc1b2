package agent_test

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/agent/internal/agenttest"
	"webdm/agent/internal/services/pinning/dattest"
	"webdm/internal/openapitest"
	"webdm/snapops"
)

// The harness validates every answer of every test. This test sees to it that no operation goes without one.
func TestEveryDocumentedOperationGivesAValidAnswer(t *testing.T) {
	t.Parallel()
	author := dattest.NewAuthor(1)
	author.Write("/dat.json", `{"title":"Menu","description":"Of the day"}`)
	stick := newStick(t)
	a := agenttest.Start(t, stick.pluggedIn, agenttest.InUnreachableFleet(t), settling(time.Minute), func(config *agent.Config) {
		peer, _ := author.Serve(t, nil)
		config.Pins.Listen, config.Pins.SitesListen, config.Pins.Peers = "127.0.0.1:0", "127.0.0.1:0", []string{peer}
		config.MDNS.Enabled = true // On loopback it sends nothing.
	})
	visit := tour{a, t}
	visit.access()
	visit.identity()
	visit.packages()
	visit.notifications()
	visit.reach()
	visit.uploads()
	visit.feeds()
	visit.pins(author.Key().Hex())
	visit.underlay()
	visit.data()
	visit.offline(stick)
	visit.agent()

	for _, operation := range a.Checker.Unseen() {
		if !slices.Contains(slices.Concat(openapitest.OnDevice, openapitest.OnMachine, openapitest.OnRadio), operation) {
			t.Errorf("%s gave no valid answer: call it here or, if it needs snapd or systemd, add it to openapitest.OnDevice", operation)
		}
	}
}

type tour struct {
	*agenttest.Agent
	t *testing.T
}

// as sends each request, written as "METHOD PATH BODY", and gives the last answer. All have to succeed.
func (v tour) as(token string, requests ...string) (last agenttest.Answer) {
	v.t.Helper()
	for _, request := range requests {
		parts := append(strings.SplitN(request, " ", 3), "")
		if last = v.Call(token, parts[0], parts[1], parts[2], contentType(parts[2])...); last.Status >= http.StatusMultipleChoices {
			v.t.Fatalf("%s = %d %s", request, last.Status, last.Body)
		}
	}
	return last
}

func contentType(body string) []string {
	if strings.HasPrefix(body, "{") {
		return []string{"Content-Type", "application/json"}
	}
	return nil
}

func (v tour) admin(requests ...string) agenttest.Answer {
	v.t.Helper()
	return v.as(v.Admin, requests...)
}

// field gives a string at the top of a JSON answer.
func field(answer agenttest.Answer, name string) string {
	var object map[string]any
	answer.Decode(&object)
	return fmt.Sprint(object[name])
}

func (v tour) access() {
	paired := v.as("", `POST /api/v2/auth/pair {"code":"`+field(v.admin("POST /api/v2/auth/codes"), "code")+`"}`)
	v.admin(`POST /api/v2/auth/accounts {"name":"ada","password":"password","scopes":["read"]}`,
		`PATCH /api/v2/auth/accounts/ada {"scopes":["pin","data:local"]}`, "GET /api/v2/auth/accounts",
		`POST /api/v2/auth/accounts {"name":"bob","password":"password","scopes":["read"]}`, "DELETE /api/v2/auth/accounts/bob",
		`POST /api/v2/auth/tokens {"name":"brief","scopes":["read"],"expires_in":60}`, "DELETE /api/v2/auth/tokens/"+field(paired, "id"))
	session := field(v.as("", `POST /api/v2/auth/login {"name":"ada","password":"password"}`), "token")
	v.admin("GET /api/v2/auth/tokens")
	v.as(session, "GET /api/v2/auth/session", "DELETE /api/v2/auth/session")
}

func (v tour) packages() {
	const clock = packagesPath + "clock"
	job := func(requests ...string) {
		v.t.Helper()
		for _, request := range requests {
			finish(v.Agent, v.admin(request))
		}
	}
	installRunning(v.t, v.Agent, "clock")
	job("POST "+clock+"/stop", "POST "+clock+"/start", "POST "+clock+"/restart", "POST "+clock+"/disable", "POST "+clock+"/enable",
		"POST "+clock+"/hold", "POST "+clock+"/unhold", "PATCH "+clock, "PATCH "+packagesPath, "UPGRADE "+packagesPath)
	v.Offer(snap{Name: "clock", Version: "2", Service: steady})
	upgrade := v.admin("UPGRADE " + clock)
	v.admin("POST /api/v2/jobs/" + awaitWatch(v.t, v.Agent, "clock") + "/cancel")
	finish(v.Agent, upgrade)
	upgrade = v.admin("UPGRADE " + clock)
	awaitWatch(v.t, v.Agent, "clock")
	v.admin("POST " + clock + "/keep")
	finish(v.Agent, upgrade)
	job("POST " + clock + "/snapshots")
	v.admin("PUT "+clock+`/health {"no_undo":true}`, "GET /api/v2/snapshots", "GET "+clock)
	v.admin(`PATCH /api/v2/updates {"window":"sun 02:00-02:01"}`, "GET /api/v2/updates", "PUT "+clock+`/updates {"mode":"notify"}`,
		"GET /api/v2/disk", `PUT /api/v2/disk/policy {"auto_clean":false}`)
	job("POST /api/v2/disk/clean")
	v.admin("PUT "+clock+`/ui {"port":8080}`, "GET "+packagesPath, "GET /?installed_only=true", "GET "+packageOf(v.t, v.Agent, "clock").Icon,
		"DELETE "+clock+"/ui", "GET "+clock+"/logs", "GET /api/v2/jobs", "POST /api/v2/updates/check", "GET /api/v2/catalog", "DELETE /api/v2/catalog/clock_2.snap")
	if err := v.Logs(v.t.Context(), "clock", snapops.LogQuery{Lines: 1, Follow: true}, func(snapops.LogLine) error { return errHeard }); !errors.Is(err, errHeard) {
		v.t.Errorf("following the log gave %v", err)
	}
	job("DELETE " + clock)
}

func (v tour) uploads() {
	sender := tusSender{v.Agent, v.Admin}
	id := sender.begin("a", 2)
	sender.patch(id, 0, "a").Expect(http.StatusNoContent)
	sender.call("POST", id, "", "X-HTTP-Method-Override", "HEAD").Expect(http.StatusOK)
	sender.offset(id)
	v.admin("OPTIONS "+uploadsPath, "GET "+uploadsPath)
	sender.call("DELETE", id, "").Expect(http.StatusNoContent)
}

func (v tour) reach() {
	v.admin(`POST /api/v2/names {"name":"pi.example"}`, "GET /api/v2/names", "DELETE /api/v2/names/pi.example", `PATCH /api/v2/proxy {"url":"off"}`, "GET /api/v2/proxy")
}

func (v tour) notifications() {
	const path = "/api/v2/notifications"
	v.admin("PATCH "+path+` {"url":"`+startInbox(v.t).URL+`/hooks/secret"}`, "POST "+path+"/test", "GET "+path)
}

var errHeard = errors.New("the stream has spoken")

func piletTarball(name, version string) *bytes.Buffer {
	var out bytes.Buffer
	packed := gzip.NewWriter(&out)
	archive := tar.NewWriter(packed)
	for _, file := range [][2]string{
		{"package/package.json", fmt.Sprintf(`{"name":%q,"version":%q,"main":"dist/index.js"}`, name, version)},
		{"package/dist/index.js", "//@pilet v:2(pr_test,{})\n"},
	} {
		path, content := file[0], file[1]
		_ = archive.WriteHeader(&tar.Header{Name: path, Size: int64(len(content))})
		_, _ = archive.Write([]byte(content))
	}
	_, _ = archive.Close(), packed.Close()
	return &out
}

func (v tour) feeds() {
	const menu = "/api/v2/feeds/default/pilets/menu"
	_, err := v.PublishPilet(v.t.Context(), client.DefaultFeed, "", piletTarball("menu", "1.0.0"))
	must(v.t, err)
	form := "--x\r\nContent-Disposition: form-data; name=file\r\n\r\n" + piletTarball("menu", "2.0.0").String() + "\r\n--x--\r\n"
	v.Call(v.Admin, "POST", "/api/v1/pilet", form, "Content-Type", "multipart/form-data; boundary=x").Expect(200)
	v.admin(`PUT /api/v2/feeds/copy {"upstream":"`+v.URL+`/api/v1/pilet"}`, "POST /api/v2/feeds/copy/sync", "GET /api/v2/feeds", "GET /api/v2/feeds/copy",
		"PATCH "+menu+` {"config":{"colour":"red"}}`, "GET /api/v1/pilet", "GET /api/v1/pilet/copy", "GET /files/menu/1.0.0/index.js",
		"GET /api/v2/feeds/copy/pilets", "GET "+menu, "POST "+menu+"/rollback", "PATCH "+menu+`/versions/2.0.0 {"tag":"next"}`)
	for _, path := range []string{"/api/v1/pilet", "/api/v1/pilet/copy", "/files/menu/1.0.0/index.js"} {
		v.Call("", "OPTIONS", path, "", "Origin", "http://kiosk.example", "Access-Control-Request-Method", "GET").Expect(204)
	}
	for at, path := range []string{"/api/v1/pilets", "/api/v1/pilets/default"} {
		v.Call(v.Admin, "POST", path, strings.Replace(form, piletTarball("menu", "2.0.0").String(), piletTarball("news", []string{"1.0.0", "2.0.0"}[at]).String(), 1), "Content-Type", "multipart/form-data; boundary=x").Expect(200)
		page := "--x\r\nContent-Disposition: form-data; name=index.html; filename=index.html\r\n\r\n" + path + "\r\n--x--\r\n"
		v.Call(v.Admin, "POST", "/api/v1/feed/default/page", page, "Content-Type", "multipart/form-data; boundary=x").Expect(200)
	}
	for _, view := range []string{"pilets", "importmap", "native-federation", "microfrontends"} {
		for _, path := range []string{"/api/v1/" + view, "/api/v1/" + view + "/copy"} {
			v.admin("GET " + path)
			v.Call("", "OPTIONS", path, "", "Origin", "http://kiosk.example", "Access-Control-Request-Method", "GET").Expect(204)
		}
	}
	const shell = "/api/v2/feeds/default/shell"
	v.admin("PATCH "+menu+`/versions/2.0.0 {"rule":{"share":5,"screens":["hall"]}}`, "GET /api/v2/shells", "GET "+shell, "POST "+shell+"/rollback",
		"PATCH "+shell+` {"pin":""}`, "DELETE "+shell+"/versions/1", "DELETE "+shell, "GET /api/v2/screen")
	v.admin("DELETE /api/v2/feeds/copy", "DELETE "+menu+"/versions/2.0.0", "DELETE "+menu)

	askToPublish := func() (callback, id string) {
		asked := v.as("", `POST /api/v1/auth {"clientId":"piral-cli"}`)
		_, id, _ = strings.Cut(field(asked, "loginUrl"), "login=")
		return strings.TrimPrefix(field(asked, "callbackUrl"), v.URL), id
	}
	callback, approved := askToPublish()
	_, denied := askToPublish()
	v.admin("GET "+callback+"?wait=0", "GET /api/v2/feed-logins", "POST /api/v2/feed-logins/"+approved+"/approve", "DELETE /api/v2/feed-logins/"+denied, "GET "+callback)
}

func (v tour) pins(key string) {
	pin, address := "/api/v2/pins/"+key, `{"url":"dat://`+key+`"}`
	session := field(v.as("", "GET /.well-known/psa", `POST /v1/accounts/login {"username":"ada","password":"password"}`), "sessionToken")
	v.as(session, "POST /v1/dats/add "+address)
	agenttest.Eventually(v.t, "the pin is synced", func() bool { return field(v.as(session, "GET "+pin), "state") == client.PinSynced })
	v.as(session, "POST /v1/dats/item/"+key+` {"name":"menu"}`, "GET /v1/dats/item/"+key, "GET /v1/dats", "GET /v1/accounts/account")
	v.admin("POST /api/v2/pins "+address, "PATCH "+pin+` {"name":"ours"}`, "GET /api/v2/pins", "POST "+pin+"/verify",
		`POST /api/v2/pins/quotas {"account":"ada","quota":5000000}`, "GET /api/v2/pins/quotas", "DELETE "+pin)
	v.as(session, "POST /v1/dats/remove "+address, "POST /v1/accounts/logout")
}

func (v tour) underlay() {
	file := func(text string) client.ResourceBody {
		return client.ResourceBody{Kind: client.ResourceFile, ContentType: "application/json", Content: strings.NewReader(text)}
	}
	ctx := v.t.Context()
	v.admin("MKCOL /underlay/menus")
	_, named := v.PutResource(ctx, "menus/lunch.json", file("[1]"))
	_, unnamed := v.PostResource(ctx, "menus", file("[2]"))
	_, atRoot := v.PostResource(ctx, "", file("[3]"))
	root := v.admin("GET /underlay/menus/lunch.json", "GET /api/v2/content", "GET /api/v2/content/menus", "GET /underlay")
	_, subject, _ := strings.Cut(strings.Join(root.Header.Values("Link"), ","), "<#")
	subject, _, _ = strings.Cut(subject, ">")
	_, whole := v.PutResource(ctx, "", client.ResourceBody{Kind: client.ResourcePackage, ContentType: client.NQuads, Subject: subject, Content: strings.NewReader(root.Body)})
	must(v.t, errors.Join(named, unnamed, atRoot, whole))
	v.admin("DELETE /underlay/menus")
}

func (v tour) data() {
	const film = ` {"contents":[{"owner":"local","name":"film","title":"Winter","type":"movie"}]}`
	for _, base := range []string{"/data/", "/api/v2/data/"} {
		v.admin("POST "+base+"contents"+film, "PUT "+base+"contents/local:film"+film, "GET "+base+"contents?count=true&include=assets",
			"GET "+base+"contents/local:film", "GET "+base+"jobs", "DELETE "+base+"contents/local:film")
	}
	v.as("", `POST /pauth/token {"username":"ada","password":"password"}`, "POST /oauth/token grant_type=password&username=ada&password=password")
	v.admin("POST /api/v2/csv/contents name", "GET /api/v2/csv/contents")
	v.admin("GET /api/v2/data", "GET /services/local", "GET /descriptor/raw", "GET /pauth/tenants", "GET /pauth/access")
}

func (v tour) agent() {
	v.admin("GET /", "GET /assets/index.html", "GET /api/openapi.yaml", "GET /healthz", "GET /metrics", "GET /api/v2/agent", "GET /api/v2/doctor",
		"GET /api/v2/audit", "GET /api/v2/device", "GET /api/v2/device/usage", "GET /api/v2/devices", "GET /api/v2/devices/self", "GET /api/v2/fleet")
	if err := v.Events(v.t.Context(), func(client.Event) error { return errHeard }); !errors.Is(err, errHeard) {
		v.t.Errorf("listening gave %v", err)
	}
	v.backups()
}

func (v tour) backups() {
	v.Install(snap{Name: "saved", Version: "1"})
	key := `{"recovery_key":"` + field(v.admin(`PUT /api/v2/backups/target {"target":{"same_disk":true,"url":"`+v.t.TempDir()+`"}}`), "recovery_key") + `"}`
	agenttest.Eventually(v.t, "a backup is cancelled in time", func() bool {
		v.admin("POST /api/v2/backups/run")
		return v.Call(v.Admin, "DELETE", "/api/v2/backups/run", "").Status == http.StatusNoContent
	})
	runBackup(v.t, v.Agent)
	v.admin(`PATCH /api/v2/backups/plan {"keep":2}`, "GET /api/v2/backups", "POST /api/v2/backups/search "+key, "POST /api/v2/backups/latest/verify")
	finishRestore(v.t, v.Agent, v.admin("POST /api/v2/backups/latest/restore?data_of=saved "+key))
	v.admin("DELETE /api/v2/backups/target")
	begun := v.admin("POST /api/v2/restore?rejoin=true " + backUp(v.t, v.Agent))
	finishRestore(v.t, v.Agent, begun)
	v.as("", `POST /api/v2/restore/rejoin {"ticket":"`+field(begun, "ticket")+`"}`)
}
