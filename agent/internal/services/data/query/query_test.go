package query

import (
	"errors"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
)

// A query is refused with a 400, or else it can be evaluated and its links can be followed.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`q="a b" c&withTitle=!a*||*&withDuration=!1/&lang=de-AT,de&sort=-created,title&count=type&page=2`,
		"include=offers<intersect>.contents,parent&offers.withPrice=GBP:!4/5&offers.contents.fields=id&continue=true",
		"withCustom=a:b:*&withReleasedAt=/2020-01-01&startAt=9990&count=1", "continue=AAAAAAAA", "%;=&.=&with=", "include=.",
	} {
		f.Add(seed)
	}
	contents := schema.Builtin().Resource("contents")
	document := doc.Value(`{"ref":"a:b","title":"a b","tags":["c"],"duration":3,"localisedTitle":{"de":"d"},"custom":{"a":[{}]}}`)
	f.Fuzz(func(t *testing.T, raw string) {
		q, err := Parse(contents, Browse, raw)
		if err != nil {
			if refusal, ok := errors.AsType[*route.Error](err); !ok || refusal.Status != http.StatusBadRequest {
				t.Fatalf("%q gave %v", raw, err)
			}
			return
		}
		q.Matches(document, q.Languages)
		end := Position{Key: []byte("key\x00\xff"), Term: []byte("term")}
		meta := q.Meta("", Outcome{Total: 3 * MaxReach, Next: &end})
		for _, link := range []string{meta.First, meta.Prev, meta.Next, meta.Last, meta.Continue} {
			if link == "" || strings.Count(link, "&") >= maxParameters || len(link) > maxQueryBytes {
				continue
			}
			followed, err := Parse(contents, Browse, link[1:])
			if err != nil || q.Continue && !reflect.DeepEqual(followed.After, end) {
				t.Fatalf("%q links to %q, which gives %+v, %v", raw, link, followed, err)
			}
		}
	})
}
