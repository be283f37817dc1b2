package data_test

// The examples of the specification's sections on identifiers, the media type, storing, deleting and errors.

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"webdm/agent"
	"webdm/agent/internal/agenttest"
)

func TestStoreAndDeleteExamples(t *testing.T) {
	a := start(t)
	const sticks = `"title":"Sticks","src":"http://example.com/images/sticks.png"`
	posted := a.send("POST", "assets?owner=demo", `{"assets":[{`+sticks+`}]}`, "Accept", vendorType).Expect(http.StatusOK, sticks, `"owner":"demo"`)
	if again := a.get("assets/demo:" + namesAt(posted, "assets")); again.Body != posted.Body {
		t.Errorf("the store answered %s, but a get %s", posted.Body, again.Body)
	}
	put := a.send("PUT", "assets/demo:example-1", `{"assets":[{"ref":"demo:example-1",`+sticks+`}]}`, "Accept", vendorType).Expect(http.StatusOK)
	const stamp = `"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"`
	if !regexp.MustCompile(`^{"assets":\[{"ref":"demo:example-1","owner":"demo","name":"example-1",` + sticks + `,"createdAt":` + stamp +
		`,"createdBy":"admin","updatedAt":` + stamp + `,"updatedBy":"admin","version":"[0-9a-f]{40}"}]}\n$`).MatchString(put.Body) {
		t.Errorf("PUT answered %s", put.Body)
	}
	for _, answer := range []agenttest.Answer{posted, put, a.get("assets")} {
		if answer.Header.Get("Content-Type") != vendorType || answer.Header.Get("Link") != `<http://developer.pikselpalette.com/concepts/api/spec.html>;rel="profile"` {
			t.Errorf("an answer has the headers %v", answer.Header)
		}
	}
	if echoed := a.send("PUT", "assets/demo%3Aexample-1", put.Body); echoed.Body != put.Body {
		t.Errorf("storing a document as it is changed it to %s", echoed.Body)
	}
	a.as("data:demo").store("assets", `{"ref":"demo:example-1","type":"image","createdBy":"someone"}`)
	a.expectJSON("assets/demo:example-1?fields=title,type,createdBy,updatedBy", "assets", `[{"type":"image","createdBy":"admin","updatedBy":"data:demo"}]`)
	for _, differing := range []string{`"ref":"demo:other"`, `"owner":"test"`, `"name":"other"`} {
		a.send("PUT", "assets/demo:example-1?owner=example", `{"assets":[{`+differing+`}]}`).Expect(http.StatusBadRequest, "disagrees")
	}
	a.send("PUT", "assets/demo:a,demo:b", `{"assets":[{}]}`).Expect(http.StatusBadRequest, "one ref")
	a.send("PUT", "assets/demo:a", `{"assets":[{},{}]}`).Expect(http.StatusBadRequest, "one ref")
	a.send("PATCH", "assets/demo:example-1", `{}`).Expect(http.StatusMethodNotAllowed, `"error":"Method Not Allowed"`)

	a.store("assets?owner=test", `{"name":"1"}`, `{"name":"2"}`, `{"name":"3"}`, `{"name":"4"}`)
	a.expectNames("assets/test:3,test:gone,test:1,test:3", "3 1")
	for _, target := range []string{"assets/test:1", "assets/test:1,test:2", "assets/test:3?owner=test"} {
		if body := a.send("DELETE", target, "").Expect(http.StatusNoContent).Body; body != "" {
			t.Errorf("DELETE answered %s", body)
		}
	}
	a.Restart()
	a.expectNames("assets?owner=test", "4", "assets?owner=test&sort=-updatedAt", "4")
	missing := a.get("assets/test:1,test:2").Expect(http.StatusNotFound, `{"statusCode":404,"error":"Not Found","message":"found no asset test:1 or test:2"}`)
	if missing.Header.Get("Content-Type") != "application/json" {
		t.Errorf("an error has the headers %v", missing.Header)
	}
	a.get("people").Expect(http.StatusNotFound, "use one of contents")
}

func TestStoreAnswersWithWhatIsIncluded(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"demo:show","localisedTitle":{"de":"Serie"}}`)
	a.post("assets?include=content&fields=ref&content.fields=title&lang=de", `{"ref":"demo:a","contentRef":"demo:show"}`).
		Expect(http.StatusOK, `{"assets":[{"ref":"demo:a"}],"linked":{"content":[{"title":"Serie"}]}}`)
	a.post("assets?withType=image", `{"ref":"demo:b"}`).Expect(http.StatusBadRequest, "a store takes only")
	a.send("DELETE", "assets/demo:a?withType=image", "").Expect(http.StatusBadRequest, "a delete takes only")
}

func TestIdentifierExamples(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"urn:piksel:metadata:contents:demo:a","parentRef":"urn:piksel:metadata:contents:demo:b"}`, `{"owner":"demo","name":"b"}`)
	a.expectNames(
		"tenants/urn:piksel:identity:tenants:any", "demo example local root test",
		"tenants/urn:piksel:identity:tenants:root:root", "root",
		"tenants/root:root", "root",
		"contents/demo%3Aa,urn:piksel:metadata:contents:demo:b", "a b",
		"contents?withParentRef=demo:b", "a",
		"contents?withParentRef=urn:piksel:metadata:contents:demo:b", "a",
		"contents?withParentRef=urn:piksel:metadata:contents:any", "a",
	)
	a.expectRefusals("contents/urn:piksel:metadata:assets:demo:a", "does not name one of the contents", "contents/a", "not a ref", "contents/demo:a/assets", `"statusCode":400`,
		"contents/demo:a.b", "cannot be a name", "contents/"+strings.Repeat("demo:a,", 100)+"demo:a", "limit of 100")
	a.send("DELETE", "contents/urn:piksel:metadata:contents:any", "").Expect(http.StatusBadRequest)
}

func TestMediaTypes(t *testing.T) {
	a := start(t)
	for accept, status := range map[string]int{
		vendorType: 200, "application/json": 200, "text/html, */*;q=0.8": 200, "Application/JSON; charset=utf-8": 200, "text/csv": 406, vendorType + ";q=0": 406,
	} {
		a.get("contents", "Accept", accept).Expect(status)
	}
	for contentType, status := range map[string]int{
		"application/json; charset=UTF-8": 200, "": 415, "application/x-www-form-urlencoded": 415, vendorType + "; charset=latin1": 415,
	} {
		a.Call(a.Admin, "POST", "/data/contents/?owner=demo", `{"contents":[{}]}`, "Content-Type", contentType).Expect(status)
	}
}

func TestABadDocumentFailsItsWholeBatch(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"demo:old","title":"kept"}`)
	for document, says := range map[string]string{
		`{"name":"x","duration":"long"}`:              `"validation":{"source":"payload","keys":["contents.2.duration"]}`,
		`{"ref":"demo:x","colour":"red"}`:             "put it in custom",
		`{"ref":"demo:x","title":{"en":"x"}}`:         "a single value",
		`{"ref":"demo:x","title":"a","Title":"b"}`:    "given twice",
		`{"ref":"demo:x","releasedAt":"01/02/2024"}`:  "not a time",
		`{"ref":"demo:x","releasedAt":"2024-02-30"}`:  "not a time",
		`{"ref":"demo:x","duration":1e999}`:           "not a duration",
		`{"ref":"demo:x","custom":[1]}`:               "has to be an object",
		`{"ref":"demo:x","categoryRefs":["drama"]}`:   "not a ref",
		`{"ref":"demo:x","localisedTitle":{"\"":""}}`: "not a language",
		`{"ref":"demo:x","name":"y"}`:                 "disagrees",
		`{"ref":"demo:new"}`:                          "an earlier document",
		`{"name":"x"}`:                                "contents.2.owner",
		`{"ref":"nobody:x"}`:                          "no tenant nobody",
		`"demo:x"`:                                    "has to be a JSON object",
		"\n{\"ref\":}":                                "on line 2",
		"{\"title\":\"caf\xe9\"}":                     "not UTF-8",

		`{"tags":[` + strings.Repeat(`"a",`, 1000) + `"a"]}`:                         "more than 1000 values",
		`{"type":"` + strings.Repeat("a", 201) + `"}`:                                "limit of 200",
		`{"title":"` + strings.Repeat("a", 128<<10) + `"}`:                           "limit of 131072",
		`{"custom":{"a":` + strings.Repeat("[", 70) + strings.Repeat("]", 70) + `}}`: "64 levels",
		strings.Repeat(`{"owner":"demo"},`, 98) + `{}`:                               "more than 100 documents",
	} {
		a.post("contents", `{"ref":"demo:new"}`, `{"ref":"demo:old"}`, document).Expect(http.StatusBadRequest, says)
	}
	for _, body := range []string{`[]`, `{}`, `{"contents":[]}`, `{"assets":[{}]}`, `{"contents":[{}],"other":1}`} {
		a.send("POST", "contents?owner=demo", body).Expect(http.StatusBadRequest, "the body has to be")
	}
	a.send("POST", "contents", "").Expect(http.StatusBadRequest, "cannot read the body")
	a.expectJSON("contents?fields=ref,title", "contents", `[{"ref":"demo:old","title":"kept"}]`)
	a.expectNames("contents?withTitle=kept", "old", "contents?q=kept", "old")
}

func TestDocumentsAsPeopleWriteThem(t *testing.T) {
	a := start(t)
	const typed = "{\r\n\"Contents\": {\"REF\": \" Demo:Été \", \"title\": \" <b>Été</b> \", \"Type\": \" movie \", \"tags\": \"one\", \"parentRef\": \"\",\r\n" +
		`"description": null, "duration": "PT1H30M", "releasedAt": "2024-03-01 01:30:00+02:00", "custom": {"big": 12345678901234567890}}}`
	body := strings.Replace(typed, "Demo:Été", "Demo:A", 1)
	wide := []byte{0xff, 0xfe}
	for _, unit := range utf16.Encode([]rune(body)) {
		wide = append(wide, byte(unit), byte(unit>>8))
	}
	for _, saved := range []string{body, "\ufeff" + body, string(wide)} {
		a.send("POST", "contents", saved).Expect(http.StatusOK, `"ref":"demo:A","owner":"demo","name":"A","title":" <b>Été</b> ","type":"movie","tags":["one"],`+
			`"duration":5400,"releasedAt":"2024-02-29T23:30:00.000Z","custom":{"big":12345678901234567890},"createdAt"`)
	}
	a.post("offers", `{"ref":"demo:o","price":{"gbp":"4.50"},"availabilityStartAt":"2024/02/01"}`).
		Expect(http.StatusOK, `"price":{"GBP":4.5},"availabilityStartAt":"2024-02-01T00:00:00.000Z"`)
}

func TestConditions(t *testing.T) {
	a := start(t)
	put := func(title string, headers ...string) agenttest.Answer {
		return a.send("PUT", "contents/demo:a", `{"contents":[{"title":"`+title+`"}]}`, headers...)
	}
	const conflict = `{"statusCode":412,"error":"Precondition Failed","message":"document cannot be changed - versions do not match"}`
	put("1", "If-Match", "*").Expect(http.StatusPreconditionFailed, conflict)
	first := put("1", "If-None-Match", "*").Expect(http.StatusOK).Header.Get("ETag")
	put("2", "If-None-Match", "*").Expect(http.StatusPreconditionFailed)
	if tag := a.get("contents/demo:a").Expect(http.StatusOK, `"version":`+first).Header.Get("ETag"); tag != first {
		t.Errorf("a get has the ETag %s, but the store had %s", tag, first)
	}
	list := a.get("contents").Header.Get("ETag")
	a.get("contents/demo:a", "If-None-Match", first).Expect(http.StatusNotModified)
	a.get("contents", "If-None-Match", list).Expect(http.StatusNotModified)

	put("2", "If-Match", "W/"+first).Expect(http.StatusPreconditionFailed)
	put("2", "If-Match", `"other", `+first).Expect(http.StatusOK)
	put("3", "If-Match", first).Expect(http.StatusPreconditionFailed, conflict)
	last := put("1").Header.Get("ETag")
	a.send("POST", "contents", `{"contents":[{"ref":"demo:a"}]}`, "If-Match", first).Expect(http.StatusPreconditionFailed)
	a.send("DELETE", "contents/demo:a", "", "If-Match", first).Expect(http.StatusPreconditionFailed)
	a.get("contents/demo:a", "If-None-Match", first).Expect(http.StatusOK)
	a.get("contents", "If-None-Match", list).Expect(http.StatusOK)

	var modified string
	agenttest.Eventually(t, "the document has a date", func() bool {
		time.Sleep(50 * time.Millisecond)
		modified = a.get("contents/demo:a").Header.Get("Last-Modified")
		return modified != ""
	})
	a.get("contents/demo:a", "If-Modified-Since", modified).Expect(http.StatusNotModified)
	last = put("4", "If-Match", last).Header.Get("ETag")
	a.get("contents/demo:a", "If-Modified-Since", modified).Expect(http.StatusOK)
	a.send("DELETE", "contents/demo:a", "", "If-Match", last).Expect(http.StatusNoContent)
}

func TestLimitsOfAnswersAndWrites(t *testing.T) {
	a := start(t)
	for i := range 4 {
		a.storeNumbered("contents", 10*i+1, 10*i+10, `,"description":"`+strings.Repeat("a", 120<<10)+`"`)
	}
	a.expectRefusals("contents?perPage=40", "over 4 MiB")
	a.get("contents?perPage=40&fields=ref").Expect(http.StatusOK)

	tagged := func(from, to int) (documents []string) {
		for i := from; i < to; i++ {
			var tags []string
			for j := range 1000 {
				tags = append(tags, fmt.Sprintf(`"%d-%d"`, i, j))
			}
			documents = append(documents, `{"tags":[`+strings.Join(tags, ",")+`]}`)
		}
		return documents
	}
	a.post("contents?owner=test", tagged(0, 30)...).Expect(http.StatusRequestEntityTooLarge, "send fewer")
	a.expectNames("contents?owner=test", "")
	a.store("contents?owner=test", tagged(0, 6)...)
	a.expectRefusals("contents?count=tags", "more than 5000 values")
}

func TestAFullDiskRefusesStoresButNotDeletes(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"demo:a"}`)
	a.Config.DiskReserve = agent.Size(1 << 60)
	a.Restart()
	a.post("contents", `{"ref":"demo:b"}`).Expect(http.StatusInsufficientStorage, "disk_reserve")
	a.send("DELETE", "contents/demo:a", "").Expect(http.StatusNoContent)
	a.store("tenants", `{"name":"demo","public":false}`)
	a.expectNames("contents", "")
}
