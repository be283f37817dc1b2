package data_test

import (
	"net/http"
	"testing"
)

func TestTextMatchesHoweverItsAccentsAreStored(t *testing.T) {
	a := start(t)
	a.store("contents?owner=demo", `{"name":"mac","title":"Cafe\u0301 noir","tags":["e\u0301te\u0301"],"custom":{"cle\u0301":"e\u0301"}}`,
		`{"name":"typed","title":"Caf\u00e9 noir","tags":["\u00e9t\u00e9"],"custom":{"cl\u00e9":"\u00e9"}}`, `{"name":"plain","title":"Cafe noir"}`)
	for _, e := range []string{"%C3%A9", "e%CC%81"} {
		a.expectNames("contents?q=caf"+e, "mac typed", "contents?withTitle=Caf"+e+" noir", "mac typed", "contents?withTitle=Caf"+e+"*", "mac typed",
			"contents?withTags="+e+"t"+e, "mac typed", "contents?withCustom=cl"+e+":"+e, "mac typed")
	}
	a.expectNames("contents?sort=-title", "mac typed plain")
	a.expectJSON("contents?count=tags", "meta/facetCount/tags", `{"\u00e9t\u00e9": 2}`)
	a.get("contents/demo:mac").Expect(http.StatusOK, "Cafe\u0301")
}

func TestCSVKeepsToTheCallersTenants(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"demo:a","title":"=1+1"}`, `{"ref":"test:b"}`)
	demo := a.Token("data:demo")
	if got := a.Call(demo, "GET", "/api/v2/csv/contents?fields=ref,title", "").Expect(http.StatusOK).Body; got != "\uFEFFref,title\r\ndemo:a,'=1+1\r\n" {
		t.Errorf("the export is %q", got)
	}
	a.Call(demo, "GET", "/api/v2/csv/contents?owner=test", "").Expect(http.StatusForbidden, `"kind"`)
	a.Call(demo, "POST", "/api/v2/csv/contents?owner=test", "name\nc").Expect(http.StatusForbidden)
	a.Call(demo, "POST", "/api/v2/csv/contents?owner=demo", "name\nc").Expect(http.StatusOK, `{"row":2,"document":{"owner":"demo","name":"c"}}`)
	a.expectNames("contents", "a b")
}
