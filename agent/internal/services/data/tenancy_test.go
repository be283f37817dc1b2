package data_test

import (
	"net/http"
	"testing"
)

func TestOwnershipExamples(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"test:user1"}`, `{"ref":"demo:user2"}`, `{"ref":"example:user3"}`)
	one, two, dynamic, both := a.as("data:test"), a.as("data:test", "data:demo"), a.as("data:*"), a.as("data:*", "data:demo")

	a.expectNames("contents", "user2 user3 user1", "contents?owner=test", "user1")
	one.expectNames("contents", "user1", "contents?owner=Test", "user1", "contents/demo:user2,test:user1", "user1")
	two.expectNames("contents", "user2 user1", "contents?owner=demo", "user2", "contents?sort=name", "user1 user2")
	dynamic.expectNames("contents?owner=example", "user3")
	both.expectNames("contents", "user2", "contents?owner=example", "user3")
	dynamic.expectRefusals("contents", "owner=TENANT", "contents/test:user1", "owner=TENANT", "packages", "owner=TENANT")
	two.get("contents/demo:user2?owner=test").Expect(http.StatusNotFound)
	one.get("contents/demo:user2").Expect(http.StatusNotFound)
	one.get("contents?owner=demo").Expect(http.StatusForbidden, "data:demo")
	one.get("contents?owner=nobody").Expect(http.StatusForbidden, "data:nobody")
	a.as("read", "pin").get("contents").Expect(http.StatusForbidden)

	for _, write := range []struct {
		caller api
		owner  string
		status int
	}{
		{a, "?owner=test", 403}, {two, "?owner=test", 403}, {dynamic, "?owner=test", 403}, {one, "", 403}, {one, "?owner=demo", 403},
		{a.as("packages"), "", 403}, {a.as(), "?owner=demo", 401}, {dynamic, "", 400},
	} {
		write.caller.post("contents"+write.owner, `{"ref":"test:new"}`, `{"ref":"demo:new"}`).Expect(write.status)
		write.caller.send("PUT", "contents/demo:new"+write.owner, `{"contents":[{}]}`).Expect(write.status)
		write.caller.send("DELETE", "contents/test:user1,demo:user2"+write.owner, "").Expect(write.status)
	}
	both.post("contents", `{"ref":"test:new"}`).Expect(http.StatusBadRequest, "owner=TENANT")
	a.expectNames("contents", "user2 user3 user1")

	two.store("contents", `{"ref":"test:new"}`, `{"ref":"demo:new"}`)
	dynamic.store("contents?owner=example", `{"name":"new"}`)
	one.send("DELETE", "contents/test:user1?owner=test", "").Expect(http.StatusNoContent)
	a.expectNames("contents", "new user2 new user3 new")
}

func TestNoQueryRevealsAnotherTenant(t *testing.T) {
	a := start(t)
	a.store("tenants", `{"name":"demo","public":true}`, `{"name":"demo-2"}`)
	a.store("contents", `{"ref":"demo:mine","type":"movie","parentRef":"demo-2:secret","categoryRefs":["demo-2:secret"]}`)
	a.store("offers", `{"ref":"demo:mine","contentRefs":["demo-2:secret"]}`)
	targets := []string{
		"contents?count=type,tags,owner", "contents?q=secret&count=true", "contents?withOwner=demo-2", "contents?withRef=demo-2:secret||demo*",
		"contents?sort=-title&continue=true&perPage=1", "contents?sort=-createdAt", "contents/demo-2:secret", "contents/demo-2:secret,demo:mine",
		"contents?include=parent,children,categories,assets,offers,parent.children,categories.contents",
		"contents?include=offers<intersect>&count=true", "contents?include=assets<intersect>&assets.withType=secret",
		"offers?include=contents.assets&count=true", "assets?withContentRef=demo:mine&count=type", "categories?include=contents<intersect>",
	}
	callers := map[string]api{"static": a.as("data:demo"), "anonymous": a.as(), "dynamic": a.as("data:*"), "admin": a}
	answers := func() map[string]string {
		all := map[string]string{}
		for name, caller := range callers {
			for _, target := range targets {
				if name == "dynamic" || name == "admin" {
					target += map[bool]string{true: "?", false: "&"}[target[len("contents")] == '/'] + "owner=demo"
				}
				answer := caller.get(target)
				if answer.Status != http.StatusOK && answer.Status != http.StatusNotFound {
					t.Fatalf("%s: %s = %d %s", name, target, answer.Status, answer.Body)
				}
				all[name+" "+target] = answer.Header.Get("ETag") + answer.Body
			}
		}
		return all
	}
	before := answers()
	a.store("contents", `{"ref":"demo-2:secret","type":"secret","tags":["secret"],"parentRef":"demo:mine","categoryRefs":["demo-2:secret"]}`)
	a.store("categories", `{"ref":"demo-2:secret"}`)
	a.store("assets", `{"ref":"demo-2:secret","type":"secret","contentRef":"demo:mine"}`)
	a.store("offers", `{"ref":"demo-2:secret","contentRefs":["demo:mine"]}`)
	for request, after := range answers() {
		if after != before[request] {
			t.Errorf("%s changed with another tenant's data, from %s to %s", request, before[request], after)
		}
	}
	a.as("data:demo", "data:demo-2").expectNames("contents?withName=mine&include=assets<intersect> at linked/assets", "secret")
}

func TestAnOpenTenant(t *testing.T) {
	a := start(t)
	kiosk := a.as()
	a.store("contents", `{"ref":"local:film"}`, `{"ref":"demo:draft"}`)
	kiosk.get("contents").Expect(http.StatusUnauthorized, `"error":"Unauthorized"`)
	kiosk.get("contents?owner=local").Expect(http.StatusUnauthorized)
	for _, scope := range []string{"data:local", "data:root", "data:*"} {
		a.as(scope).post("tenants?owner=root", `{"name":"local","public":true}`).Expect(http.StatusForbidden, "admin")
	}
	a.post("tenants", `{"name":"root","public":true}`).Expect(http.StatusBadRequest, "root cannot be opened")
	a.store("tenants", `{"name":"local","public":true}`)

	kiosk.expectNames("contents", "film", "contents?owner=local", "film", "contents/local:film", "film")
	a.as("data:demo").expectNames("contents", "draft", "contents?owner=local", "film")
	a.as("data:demo").post("contents?owner=local", `{}`).Expect(http.StatusForbidden)
	for _, closed := range []string{"contents?owner=demo", "contents?owner=nobody", "tenants", "tenants?owner=local", "packages", "pins"} {
		kiosk.get(closed).Expect(http.StatusUnauthorized)
	}
	a.Call("wdm_revoked", "GET", "/data/contents?owner=local", "").Expect(http.StatusUnauthorized, "revoked")
	if header := kiosk.get("contents", "Origin", "http://kiosk.example").Header; header.Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("a kiosk's page cannot read the answer: %v", header)
	}
	preflight := kiosk.send("OPTIONS", "contents", "", "Access-Control-Request-Method", "GET", "Access-Control-Request-Headers", "content-type")
	if preflight.Expect(http.StatusNoContent).Header.Get("Access-Control-Allow-Headers") != "content-type" {
		t.Errorf("the preflight has the headers %v", preflight.Header)
	}
	a.Call(a.Admin, "GET", "/api/v2/audit", "").Expect(http.StatusOK, "stored the tenants root:local")

	a.Config.Data.Public = false
	a.Restart()
	kiosk.get("contents?owner=local").Expect(http.StatusUnauthorized)
}

func TestTenantsComeAndGo(t *testing.T) {
	a := start(t)
	a.store("offers", `{"ref":"demo:a"}`)
	a.post("tenants", `{"name":"Shop"}`).Expect(http.StatusBadRequest, "use shop")
	a.post("tenants", `{"ref":"demo:shop"}`).Expect(http.StatusBadRequest, "belong to root")
	a.send("DELETE", "tenants/root:test,root:demo", "").Expect(http.StatusConflict, "still has offers")
	a.send("DELETE", "tenants/root:root", "").Expect(http.StatusConflict)
	a.send("DELETE", "tenants/root:local", "").Expect(http.StatusConflict)
	a.send("DELETE", "tenants/root:example", "").Expect(http.StatusNoContent)
	a.as("data:root").expectNames("tenants", "demo local root test")
	a.as("data:demo", "read").get("tenants").Expect(http.StatusForbidden, "data:root")
	a.as("data:example").post("offers", `{"ref":"example:a"}`).Expect(http.StatusBadRequest, "no tenant example")
}
