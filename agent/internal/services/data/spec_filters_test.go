package data_test

// The examples and table rows of the specification's sections on filtering and localisation.

import (
	"fmt"
	"net/url"
	"strings"
	"testing"
)

func TestSearchExamples(t *testing.T) {
	a := start(t)
	for i, example := range []struct{ queries, found, missed []string }{
		{[]string{`foo`}, []string{"foo", "foo-bar", "Foo bar", "foo!bar"}, []string{"foo_bar", "fooBar"}},
		{[]string{`foo bar`, `foo!bar`, `foo!-bar`}, []string{"bar", "foo", "Foo!bar", "foo bar"}, []string{"baz"}},
		{[]string{`"foo bar"`, `"foo!bar"`, `"foo!-bar"`, `“foo bar”`}, []string{"foo!bar", "foo Bar", "the foo bar"}, []string{"foo", "bar", "bar foo", "foo and bar", "fooBar"}},
		{[]string{`foo`, `"foo!"`, `foo!`, `!foo`, `"!foo"`, `"foo`}, []string{"foo", "foo!bar", "foo bar"}, []string{"food"}},
		{[]string{`#1 & co`}, []string{"number 1", "Tom & Co"}, []string{"#11"}},
		{[]string{`ÉTÉ`, `οδος`}, []string{"l'été ΟΔΟΣ"}, []string{"ete"}},
	} {
		var documents, want []string
		for j, title := range append(example.found, example.missed...) {
			documents = append(documents, fmt.Sprintf(`{"ref":"demo:n%d-n%d","type":"t%d","title":%q}`, i, j, i, title))
			if j < len(example.found) {
				want = append(want, fmt.Sprintf("n%d-n%d", i, j))
			}
		}
		a.store("contents", documents...)
		for _, q := range example.queries {
			a.expectNames(fmt.Sprintf("contents?withType=t%d&q=%s", i, url.QueryEscape(q)), strings.Join(want, " "))
		}
	}
	a.store("contents", `{"ref":"test:split","title":"one foo","description":"bar two","tags":["foo","bar"]}`)
	a.expectNames(`contents?owner=test&q="foo bar"`, "", `contents?owner=test&q=one&q=two`, "split", `contents?owner=test&q=one&q=three`, "",
		`contents?owner=test&q=`, "split", `contents?owner=test&q=!`, "")
}

func TestWithExamples(t *testing.T) {
	a := start(t)
	a.store("contents?owner=demo",
		`{"name":"got","title":"Game of Thrones","tags":["Jack","Jill"],"custom":{"email":"pikselproduct+12auser@gmail.com","rank":3,"live":true}}`,
		`{"name":"dead","title":"Walking Dead; or, 100%","tags":["Jack"]}`,
		`{"name":"tall","title":"Walking Tall","tags":[]}`)
	a.store("assets?owner=demo", `{"name":"image","type":"image","contentRef":"demo:got"}`, `{"name":"none"}`,
		`{"name":"text","type":"text"}`, `{"name":"video","type":"video","contentRef":"demo:dead"}`)
	a.store("offers?owner=demo", `{"name":"both","price":{"GBP":4.99,"USD":9.99}}`, `{"name":"dear","price":{"GBP":40}}`,
		`{"name":"free"}`, `{"name":"us","price":{"USD":4.99}}`)
	a.expectNames(
		"contents?withTitle=Game+of+Thrones", "got",
		"contents?withTitle=game+of+thrones", "",
		"assets?withType=!image", "none text video",
		"assets?withContentRef=*", "image video",
		"assets?withContentRef=!*", "none text",
		"assets?withType=video||image", "image video",
		"assets?withType=video||!*", "none video",
		"contents?withTags=Jack&withTags=Jill", "got",
		"contents?withTags=!Jill", "dead tall",
		"contents?withTags=!*", "tall",
		"contents?withCustom=email:pikselproduct%2B12auser@gmail.com", "got",
		"contents?withCustom=email:pikselproduct+12auser@gmail.com", "",
		"contents?withCustom=rank:3&withCustom=live:true", "got",
		"offers?withPrice=GBP:4.99", "both",
		"offers?withPrice=GBP:!4.99", "dear free us",
		"offers?withPrice=GBP:*", "both dear",
		"offers?withPrice=GBP:!*", "free us",
		"offers?withPrice=!*", "free",
		"contents?withTitle=Walking*", "dead tall",
		"offers?withPrice=GBP:4*", "both dear",
		"offers?withPrice=GBP:4/5||USD:/5", "both us",
		"offers?withPrice=GBP:!4/5", "dear free us",
		"contents?withTitle=Walking+Dead;+or,+100%25", "dead",
		"contents?withRef=demo:got||demo%3Atall||test:got", "got tall",
		"contents?withRef=demo:t*", "tall",
		"offers? WITHprice = gbp: 4.990 ", "both",
	)
	a.expectRefusals(
		"offers?withPrice=4*", "needs a key",
		"offers?withPrice=GBP:4,99", "not a number",
		"offers?withPrice=pounds:4", "not a currency",
		"contents?withColour=red", `no field \"colour\"`,
		"contents?withType=", "no value",
		"contents?withTitle=100%", "%25",
		"contents?withTitle=%ff", "UTF-8",
		"contents?withParentRef=got", "not a ref",
		"contents?withDuration=9/1", "ends before it begins",
		"contents?withDuration=/", "at least one end",
		"contents?withDuration=NaN", "not a duration",
		"contents?withReleasedAt=2020-01-01T00:00:00+02:00", "%2B",
		"contents?title=x", "no such parameter",
		"contents?withTags="+strings.Repeat("a||", 256)+"a", "more than 256",
		"contents?"+strings.Repeat("withTags=a&", 65), "more than 64",
	)
}

func TestRangeTable(t *testing.T) {
	a := start(t)
	for _, year := range []int{1999, 2000, 2050, 2100, 2101} {
		a.store("contents", fmt.Sprintf(`{"ref":"demo:%d","releasedAt":"%[1]d-01-01T00:00:00.000Z","duration":%[1]d}`, year))
	}
	for filter, ends := range map[string][2]string{
		"withReleasedAt": {"2000-01-01T00:00:00.000Z", "2100-01-01T00:00:00.000Z"},
		"withreleasedat": {"2000-01-01", "2100-01-01T02:00%2B02:00"},
		"withDuration":   {"2000", "2.1e3"},
	} {
		target, low, high := "contents?"+filter+"=", ends[0], ends[1]
		a.expectNames(
			target+low+"/"+high, "2000 2050 2100",
			target+"/"+high, "1999 2000 2050 2100",
			target+low+"/", "2000 2050 2100 2101",
			target+"!"+low+"/"+high, "1999 2101",
			target+"!/"+low, "2050 2100 2101",
			target+"!"+high+"/", "1999 2000 2050",
			target+high, "2100",
		)
	}
}

func TestNonExistenceTable(t *testing.T) {
	a := start(t)
	a.store("contents", `{"ref":"demo:unset"}`)
	a.store("offers", `{"ref":"demo:unset"}`)
	columns := []string{"contents?withReleasedAt=", "offers?withAvailabilityStartAt=", "offers?withAvailabilityEndAt="}
	// An x is where the unset value is left out: with no setting, with low, and with high.
	for filter, row := range map[string]string{
		"/A": "x.x", "!/A": ".x.", "A": "xxx", "!A": "...", "A/": "xx.", "!A/": "..x", "A/B": "xxx", "!A/B": "...",
	} {
		for i, column := range columns {
			a.expectNames(column+strings.NewReplacer("A", "2000-01-01", "B", "2100-01-01").Replace(filter), map[byte]string{'.': "unset"}[row[i]])
		}
	}
}

func TestLocalisationExamples(t *testing.T) {
	a := start(t)
	const translations = `"localisedTitle":{"it":"L'inverno sta arrivando","es":"El invierno está llegando"}`
	const plain = `[{"owner":"test","name":"got-s01-e01","title":"Winter is coming",` + translations + `}]`
	const italian = `[{"owner":"test","name":"got-s01-e01","title":"L'inverno sta arrivando"}]`
	const fields = "?fields=owner,name,title,localisedTitle"
	a.store("contents", strings.Trim(plain, "[]"))
	a.expectJSON("contents"+fields, "contents", plain)
	a.expectJSON("contents"+fields+"&lang=it", "contents", italian)
	a.expectJSON("contents"+fields+"&lang=fr", "contents", plain)
	a.expectJSON("contents/test:got-s01-e01"+fields+"&lang=fr,IT,es", "contents", italian)
	if whole := a.get("contents?lang=it").Body; strings.Contains(whole, "localisedTitle") || !strings.Contains(whole, `"title":"L'inverno`) {
		t.Errorf("with all fields, lang=it gives %s", whole)
	}

	a.store("contents?owner=demo", `{"name":"at","title":"A","localisedTitle":{"de_at":"Jänner","de":"Januar"},"localisedDescription":{"de":"kalt"}}`,
		`{"name":"de","title":"B","localisedTitle":{"de":"Januar"}}`, `{"name":"en","title":"Januar"}`)
	a.expectNames(
		"contents?withTitle=Januar&lang=de-AT,de", "de en",
		"contents?withTitle=Jänner&lang=de-AT,de", "at",
		"contents?withTitle=Januar&lang=de-AT", "en",
		"contents?withTitle=A&lang=de", "",
		"contents?withLocalisedTitle=de-AT:*", "at",
		"contents?q=kalt&lang=de", "at",
		"contents?q=kalt", "",
		"contents?owner=demo&sort=title&lang=de-AT", "de en at",
	)
	a.expectJSON("contents/demo:at?lang=de&fields=description", "contents", `[{"description":"kalt"}]`)
	a.expectRefusals("contents?lang=en;q=0.5", "not a language")
}
