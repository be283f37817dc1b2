package data_test

// The examples of the specification's sections on counting, paging, including, fields and sorting.

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"
)

func (a api) storeNumbered(resource string, from, to int, fields string) {
	a.t.Helper()
	var documents []string
	for i := from; i <= to; i++ {
		if documents = append(documents, fmt.Sprintf(`{"ref":"demo:%05d"%s}`, i, fields)); len(documents) == 100 || i == to {
			a.store(resource, documents...)
			documents = nil
		}
	}
}

func TestCountingExamples(t *testing.T) {
	a := start(t)
	a.store("contents?owner=test", `{"type":"episode","tags":["a","a","b"]}`, `{"type":"movie","tags":["a"]}`, `{"type":"show"}`, `{"type":"station"}`)
	a.store("contents?owner=demo", `{"type":"movie"}`)
	a.expectJSON("contents?owner=test&count=type", "meta/facetCount", `{"type":{"episode":1,"movie":1,"show":1,"station":1}}`)
	a.expectJSON("contents?owner=test&count=type&perPage=1", "meta/totalCount", `4`)
	a.expectJSON("contents?withType=movie&count=true&resources=false", "", `{"meta":{"totalCount":2}}`)
	a.expectJSON("contents?count=false", "meta/totalCount", `null`)
	a.expectJSON("contents?resources=false", "", `{"meta":{}}`)
	a.expectJSON("contents?withTags=*&count=tags,owner&resources=false", "meta", `{"totalCount":2,"facetCount":{"tags":{"a":2,"b":1},"owner":{"test":2}}}`)
	a.expectJSON("contents?withType=none&count=type", "", `{"contents":[],"meta":{"totalCount":0,"facetCount":{"type":{}},"page":1,"perPage":10}}`)
	a.expectRefusals("contents?count=title", "cannot be counted by title", "contents?count=colour", "no field")
}

func TestPagingExamples(t *testing.T) {
	a := start(t)
	a.storeNumbered("assets", 1, 205, "")
	a.expectJSON("assets?startAt=10", "meta", `{"startAt":10,"perPage":10,"first":"/data/assets?startAt=1&perPage=10",
		"prev":"/data/assets?startAt=1&perPage=10","next":"/data/assets?startAt=20&perPage=10"}`)
	a.expectJSON("assets?startAt=5&perPage=100", "meta", `{"startAt":5,"perPage":100,"first":"/data/assets?startAt=1&perPage=100",
		"prev":"/data/assets?startAt=1&perPage=100","next":"/data/assets?startAt=105&perPage=100"}`)
	a.expectJSON("assets?startAt=5&perPage=100&count=true", "meta/last", `"/data/assets?count=true&startAt=105&perPage=100"`)
	a.expectJSON("assets", "meta", `{"page":1,"perPage":10,"first":"/data/assets?page=1&perPage=10","next":"/data/assets?page=2&perPage=10"}`)
	const link = "/data/assets?owner=demo&count=true&page="
	a.expectJSON("assets?page=3&perPage=100&owner=demo&count=true", "meta",
		`{"totalCount":205,"page":3,"perPage":100,"first":"`+link+`1&perPage=100","prev":"`+link+`2&perPage=100","last":"`+link+`3&perPage=100"}`)
	a.expectJSON("assets?page=41&perPage=5", "meta/next", `null`)
	a.expectNames(
		"assets/?startAt=10", "00011 00012 00013 00014 00015 00016 00017 00018 00019 00020",
		"assets?page=2&perPage=2", "00003 00004",
		"assets?page=100&perPage=100", "",
		"assets?startAt=9900&perPage=100", "",
	)
	a.expectRefusals(
		"assets?page=1&startAt=1", "cannot be mixed", "assets?page=1&continue=true", "cannot be mixed", "assets?startAt=1&continue=true", "cannot be mixed",
		"assets?startAt=0", "from 1 to", "assets?page=0", "from 1 to", "assets?perPage=101", "from 1 to 100", "assets?page=x", "whole number",
		"assets?page=101&perPage=100", "first 10000", "assets?startAt=9901&perPage=100", "first 10000", "assets?page=1&page=2", "twice",
		"assets?continue=abcdefghijkl", "does not belong", "assets?continue=", "does not belong",
	)

	target, pages := "assets?sort=-name&continue=true&perPage=100", []string{}
	for target != "" {
		answer := a.get(target)
		names, meta := namesAt(answer, "assets"), at(answer, "meta").(map[string]any)
		pages = append(pages, names[:5]+"-"+names[len(names)-5:])
		next, more := meta["continue"].(string)
		if delete(meta, "continue"); fmt.Sprint(meta) != "map[perPage:100]" {
			t.Errorf("with continue, meta also has %v", meta)
		}
		if target = strings.TrimPrefix(next, "/data/"); more {
			if !regexp.MustCompile(`&continue=[\w-]+&`).MatchString(next) {
				t.Errorf("the token in %s would not survive the JavaScript SDK", next)
			}
			a.expectRefusals(strings.Replace(target, "-name", "name", 1), "does not belong")
		}
	}
	if got := strings.Join(pages, " "); got != "00205-00106 00105-00006 00005-00001" {
		t.Errorf("continue gave the pages %s", got)
	}
}

func TestCompoundDocumentExample(t *testing.T) {
	a := start(t)
	const related = `,"parentRef":"demo:parent","categoryRefs":["demo:genre-drama","demo:genre-action","demo:gone"]}`
	a.store("contents", `{"ref":"demo:example-1","title":"Example 1"`+related, `{"ref":"demo:example-2","title":"Example 2"`+related,
		`{"ref":"demo:example-3","title":"Example 3"}`, `{"ref":"demo:parent","title":"Parent"}`)
	a.store("categories", `{"ref":"demo:genre-drama","title":"Drama"}`, `{"ref":"demo:genre-action","title":"Action"}`)
	const target = "contents?withName=example*&include=categories,parent&fields=ref,title&categories.fields=ref,title&parent.fields=ref,title"
	a.expectJSON(target, "contents", `[{"ref":"demo:example-1","title":"Example 1"},{"ref":"demo:example-2","title":"Example 2"},{"ref":"demo:example-3","title":"Example 3"}]`)
	a.expectJSON(target, "linked", `{"categories":[{"ref":"demo:genre-action","title":"Action"},{"ref":"demo:genre-drama","title":"Drama"}],
		"parent":[{"ref":"demo:parent","title":"Parent"}]}`)
	a.expectJSON("contents/demo:example-1?fields=parentRef,categoryRefs", "contents", `[{`+related[1:]+`]`)
	a.expectJSON("contents", "linked", `null`)
	a.expectNames(
		"contents?include=parent at linked/parent", "", // It is a primary document already.
		"contents?withName=example-1&include=parent.children at linked/parent.children", "example-2",
		"contents?withRef=demo:example-1&include=categories&categories.sort=-title at linked/categories", "genre-drama genre-action",
		"contents?include=categories&categories.q=drama at linked/categories", "genre-drama",
		"contents?include=categories&categories.q=drama", "example-1 example-2 example-3 parent",
	)
	a.expectRefusals(
		"contents/demo:example-1?include=parent", "withRef",
		"contents?include=credits", "they have parent, children, categories, assets, offers",
		"contents?parent.withType=show", "add include=parent",
		"contents?include=parent&parent.page=2", "a relationship takes only",
		"contents?include=parent"+strings.Repeat(".parent", 8), "more than 8 steps",
	)
	a.get("contents?include=parent" + strings.Repeat(".parent", 7)).Expect(http.StatusOK)
}

func TestIntersectExamples(t *testing.T) {
	a := start(t)
	for name := range strings.FieldsSeq("content-no-offer episode1 episode2 movie1 movie2 movie3 movie4 show1 show2 show3 trailer") {
		a.store("contents?owner=example", `{"name":"`+name+`"}`)
	}
	const second, third = `{"ref":"example:offer-2","contentRefs":["example:episode1"]}`, `{"ref":"example:offer-3","contentRefs":["example:episode2"]}`
	const sixth = `{"ref":"example:offer-6","contentRefs":["example:movie2","example:movie3","example:movie4"]}`
	a.store("offers", second, third, sixth, `{"ref":"example:offer-7","price":{"GBP":1},"contentRefs":["example:show1","example:show2","example:show3"]}`)
	const target = "contents?fields=ref&offers.fields=ref,contentRefs&count=true&perPage=3&include=offers"
	a.expectJSON(target, "meta/totalCount", `11`)
	a.expectJSON(target, "contents", `[{"ref":"example:content-no-offer"},{"ref":"example:episode1"},{"ref":"example:episode2"}]`)
	a.expectJSON(target, "linked", `{"offers":[`+second+`,`+third+`]}`)
	a.expectJSON(target+"<intersect>", "meta/totalCount", `8`)
	a.expectJSON(target+"<intersect>", "contents", `[{"ref":"example:episode1"},{"ref":"example:episode2"},{"ref":"example:movie2"}]`)
	a.expectJSON(target+"%3Cintersect%3E", "linked", `{"offers":[`+second+`,`+third+`,`+sixth+`]}`)
	a.expectJSON("contents?include=offers<intersect>&offers.withName=*&offers.fields=ref&offers.sort=ref", "linked/offers",
		`[{"ref":"example:offer-2"},{"ref":"example:offer-3"},{"ref":"example:offer-6"},{"ref":"example:offer-7"}]`)

	a.store("assets?owner=example", `{"name":"poster","type":"image","contentRef":"example:show2"}`, `{"type":"video","contentRef":"example:show3"}`)
	next := at(a.get("contents?include=offers<intersect>&continue=true&perPage=6"), "meta/continue").(string)
	a.expectNames(
		strings.TrimPrefix(next, "/data/"), "show2 show3",
		"contents?include=offers<intersect>&offers.withPrice=GBP:/2", "show1 show2 show3",
		"contents?include=offers<intersect>,assets<intersect>&assets.withType=image", "show2",
		"offers?include=contents.assets<intersect>,contents&contents.assets.withType=image at linked/contents", "show2",
	)
	a.expectRefusals("contents?include=offers<intersect>&count=type", "cannot count facets", "contents?include=parent<intersect>", "cannot be intersected")
}

func TestSortingExamples(t *testing.T) {
	a := start(t)
	a.store("contents?owner=demo", `{"name":"a","title":"banana","duration":10}`, `{"name":"b","title":"Cherry","duration":-2.5}`, `{"name":"c","title":"Apple"}`)
	time.Sleep(2 * time.Millisecond) // Times are kept to the millisecond.
	a.store("contents?owner=demo", `{"name":"d","title":"Zucchini","duration":9}`, `{"name":"e","title":"Date","duration":10}`)
	a.store("offers?owner=demo", `{"name":"endless"}`, `{"name":"set","availabilityStartAt":"2030-01-01","availabilityEndAt":"2031-01-01"}`)
	a.expectNames(
		"contents", "a b c d e",
		"contents?sort=-created,title", "e d c a b",
		"contents?sort=duration", "c b d a e",
		"contents?sort=-duration", "a e d b c",
		"contents?sort=duration,-name", "c b d e a",
		"contents?sort=+title", "c a b e d",
		"offers?sort=availabilityStartAt", "endless set",
		"offers?sort=availabilityEndAt", "set endless",
	)
	a.expectRefusals(
		"contents?sort=", "no value",
		"contents?sort=colour", "no field",
		"contents?sort=description", "cannot be sorted by description",
		"contents?sort=title,-title", "title twice",
		"contents?sort=title&sort=name", "given twice",
		"contents?fields=colour", "no field",
		"contents?fields=", "no value",
	)
}
