package data_test

// The vendor's SDKs are in no registry that the tests can use, so these send what the SDKs send.

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"webdm/agent/internal/agenttest"
)

func (a api) addAccount(name, scopes string) {
	a.Call(a.Admin, "POST", "/api/v2/auth/accounts", `{"name":"`+name+`","password":"long enough","scopes":[`+scopes+`]}`).Expect(http.StatusCreated)
}

func (a api) grant(client, secret string) agenttest.Answer {
	return a.Call("", "POST", "/oauth/token", "grant_type=client_credentials", "Content-Type", "application/x-www-form-urlencoded",
		"Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(client+":"+secret)))
}

func TestTheJavaScriptSDKsRequests(t *testing.T) {
	a := start(t)
	a.addAccount("editor", `"data:demo","publish"`)
	token := ""
	call := func(method, path, body string) agenttest.Answer {
		return a.Call(token, method, path, body, "Accept", "application/json", "Content-Type", vendorType)
	}
	registry := call("GET", "/services/directory", "")
	for _, name := range []string{"identity", "metadata"} {
		registry.Expect(http.StatusOK, `{"location":"`+a.URL+`","name":"`+name+`","owner":"root","title":"`)
	}
	token = at(call("POST", "/pauth/token", `{"username":"directory\\Editor","password":"long enough"}`), "access_token").(string)
	call("GET", "/pauth/tenants", "").Expect(http.StatusOK, `{"tenants":[{"name":"demo","public":false}]}`)
	call("GET", "/pauth/access?tenants=demo", "").Expect(http.StatusOK, `"static":["demo"]`)

	descriptor := call("GET", "/descriptor/raw?owner=demo", "")
	for path, want := range map[string]any{
		"contents/path": "/data", "contents/pluralName": "contents", "contents/hyphenatedPluralName": "contents", "contents/singularName": "content",
		"contents/serviceName": "metadata", "contents/operations/storeBatch/limit": 100.0, "packages/operations/storeBatch": nil,
		"contents/fields/custom/type": "object", "contents/fields/version/readOnly": true, "contents/fields/type/countable": true,
		"contents/fields/title/localisedBy": "localisedTitle", "contents/filters/withDuration/range": true,
		"offers/fields/availabilityStartAt/nonexistent": "low", "offers/fields/availabilityEndAt/nonexistent": "high",
		"contents/relationships/parent/type": "direct", "contents/relationships/parent/fieldNamePath": "parentRef",
		"contents/relationships/offers/type": "indirect", "contents/relationships/offers/filterName": "withContentRefs",
		"contents/relationships/offers/resourceType": "offers", "contents/relationships/assets/intersectable": true,
	} {
		if got := at(descriptor, "resourcefuls/"+path); got != want {
			t.Errorf("the descriptor has %v at %s, want %v", got, path, want)
		}
	}

	call("POST", "/data/contents?owner=demo", `{"contents":[{"name":"a","owner":"demo"},{"name":"b","owner":"demo"}]}`).Expect(http.StatusOK)
	read := call("GET", "/data/contents/demo:a?owner=demo", "").Expect(http.StatusOK).Body
	call("PUT", "/data/contents/demo:a?owner=demo", strings.Replace(read, `"name"`, `"title":"New","name"`, 1)).Expect(http.StatusOK, `"title":"New"`)
	browsed := call("GET", "/data/contents?owner=demo&perPage=1&withName=a||b&include=assets", "").Expect(http.StatusOK, `"linked":{}}`)
	jump := strings.Replace(at(browsed, "meta/first").(string), "&page=1", "&page=2", 1)
	if next := at(browsed, "meta/next"); next != jump || namesAt(call("GET", jump, ""), "contents") != "b" {
		t.Errorf("the next page is %v, and a jump leads to %s", next, jump)
	}
	call("DELETE", "/data/contents/demo:a,demo:b?owner=demo", "").Expect(http.StatusNoContent)
	call("GET", "/data/contents/demo:a?owner=demo", "").Expect(http.StatusNotFound, `"message":`)
}

func TestLoginsGiveOnlyDataScopes(t *testing.T) {
	a := start(t)
	a.addAccount("boss", `"admin"`)
	a.addAccount("pinner", `"pin"`)
	granted := a.grant("boss", "long enough").Expect(http.StatusOK, `"expires_in":2592000,"token_type":"bearer"`)
	boss := api{a.Agent, t, at(granted, "access_token").(string)}
	boss.store("contents?owner=test", `{}`)
	boss.get("packages").Expect(http.StatusOK)
	boss.get("pins?owner=root").Expect(http.StatusForbidden)
	a.Call(boss.token, "GET", "/api/v2/audit", "").Expect(http.StatusForbidden)

	a.Call("", "POST", "/oauth/token", "grant_type=password&username=boss&password=long+enough").Expect(http.StatusOK, "access_token")
	key := a.Token("data:demo")
	a.grant("anything", key).Expect(http.StatusOK, `"access_token":"`+key+`"`)
	a.grant("pinner", "long enough").Expect(http.StatusForbidden, "data:TENANT")
	a.grant("boss", "wrong").Expect(http.StatusUnauthorized, `"statusCode":401`)
	a.grant("boss", "wdm_unknown").Expect(http.StatusUnauthorized)
	a.Call("", "POST", "/oauth/token", "grant_type=implicit").Expect(http.StatusBadRequest, "client_credentials")
	a.Call("", "POST", "/pauth/token", `{"username":"boss"}`).Expect(http.StatusBadRequest)
	a.Call("", "POST", "/pauth/token", `{"username":1}`).Expect(http.StatusBadRequest, "cannot read")
}

func TestWhatTheJavaScriptSDKReadsOfTheAnswers(t *testing.T) {
	a := start(t)
	a.store("categories", `{"ref":"demo:news","tags":["a"],"scheme":"genre","value":"News"}`)
	a.store("contents", `{"ref":"demo:a","categoryRefs":["demo:news"],"mediumSynopsis":"About"}`, `{"ref":"demo:b"}`)
	a.store("assets", `{"ref":"demo:art","contentRef":"demo:b","tags":["usage:boxart"],"fileFormat":"jpg"}`)
	a.expectJSON("contents?include=categories&fields=name,categoryRefs", "contents", `[{"name":"a","categoryRefs":["demo:news"]},{"name":"b","categoryRefs":[]}]`)
	a.get("contents?withName=b&include=categories,assets").Expect(http.StatusOK, `"categoryRefs":[]}`, `"tags":["usage:boxart"],"fileFormat":"jpg"`)
	a.Call("", "GET", "/descriptor/raw", "").Expect(http.StatusOK, `"fileFormat":{`, `"relationships":{"parent":{"fieldNamePath":"parentRef","intersectable":false,"resourceType":"contents"`)

	var made struct {
		Secret string `json:"token"`
	}
	a.Call(a.Admin, "POST", "/api/v2/auth/tokens", `{"name":"short","scopes":["data:demo"],"expires_in":7200}`).Expect(http.StatusCreated).Decode(&made)
	for token, lasts := range map[string]time.Duration{made.Secret: 2 * time.Hour, a.Admin: 24 * 24 * time.Hour} {
		expiry, err := time.Parse(time.RFC3339, at(a.Call(token, "GET", "/pauth/access", ""), "expiresAt").(string))
		if left := time.Until(expiry); err != nil || left > lasts || left < lasts-time.Hour {
			t.Errorf("a token for %s expires at %s (%v)", lasts, expiry, err)
		}
	}
}
