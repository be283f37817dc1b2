package engine_test

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/services/data/schema"
)

// The specification's examples about resources that the agent does not have, word for word, from descriptors alone.
func TestExamplesOfOtherServices(t *testing.T) {
	type fields = []*schema.Field
	type relationships = []*schema.Relationship
	ref := func(name, to string) *schema.Field { return &schema.Field{Name: name, Kind: schema.Ref, To: to} }
	r := newRig(t, schema.NewSet(
		&schema.Resource{
			Name:          "people",
			Fields:        fields{{Name: "age", Kind: schema.Number, Traits: schema.Sortable}, {Name: "email"}, {Name: "timestamp", Kind: schema.Time}},
			Relationships: relationships{{Name: "contents", From: "contents", Via: "creditRefs"}},
		},
		&schema.Resource{
			Name:          "contents",
			Fields:        fields{{Name: "title", Traits: schema.Sortable}, {Name: "type"}, {Name: "creditRefs", Kind: schema.Ref, Shape: schema.List, To: "people"}},
			Relationships: relationships{{Name: "credit", Via: "creditRefs"}, {Name: "assets", From: "assets", Via: "contentRef"}},
		},
		&schema.Resource{Name: "assets", Fields: fields{{Name: "type"}, ref("contentRef", "contents")}},
		&schema.Resource{
			Name:          "posts",
			Fields:        fields{{Name: "title"}, ref("authorRef", "people")},
			Relationships: relationships{{Name: "author", Via: "authorRef"}, {Name: "comments", From: "comments", Via: "postRef"}},
		},
		&schema.Resource{
			Name:          "comments",
			Fields:        fields{ref("postRef", "posts"), ref("authorRef", "people")},
			Relationships: relationships{{Name: "author", Via: "authorRef"}},
		},
	))
	r.write("people", record{"ref": "a:cy", "age": 9, "timestamp": "2050-01-01"}, record{"ref": "a:bo", "age": 30, "email": "pikselproduct+12auser@gmail.com"},
		record{"ref": "a:al", "age": 30})
	r.write("contents", record{"ref": "a:film", "type": "movie", "creditRefs": []string{"a:cy", "a:bo"}}, record{"ref": "a:show", "type": "show", "creditRefs": []string{"a:al"}})
	r.write("assets", record{"ref": "a:poster", "type": "image", "contentRef": "a:film"}, record{"ref": "a:reel", "type": "video", "contentRef": "a:film"},
		record{"ref": "a:still", "type": "image", "contentRef": "a:show"})
	r.write("posts", record{"ref": "a:post", "title": "Hello", "authorRef": "a:al"})
	r.write("comments", record{"ref": "a:reply", "postRef": "a:post", "authorRef": "a:bo"})

	for target, want := range map[string]string{
		"people":               "a:al a:bo a:cy",
		"people?sort=age":      "a:cy a:al a:bo",
		"people?sort=age,name": "a:cy a:al a:bo",
		"people?include=contents&contents.withType=movie": "a:al a:bo a:cy; contents: a:film",
		"posts?include=comments":                          "a:post; comments: a:reply",
		"posts?include=comments.author":                   "a:post; comments.author: a:bo",
		"posts?include=author,comments,comments.author":   "a:post; author: a:al; comments: a:reply; comments.author: a:bo",

		"people?withEmail=pikselproduct%2B12auser@gmail.com":                                    "a:bo",
		"people?withTimestamp=2000-01-01T00:00:00.000Z/2100-01-01T00:00:00.000Z":                "a:cy",
		"people?include=contents.assets&contents.withType=movie&contents.assets.withType=image": "a:al a:bo a:cy; contents.assets: a:poster",
		"contents?include=credit&sort=-created,title&credit.sort=name&withType=movie":           "a:film; credit: a:bo a:cy",
	} {
		page := r.page(target, owners, true)
		got := strings.Join(refsOf(page.documents), " ")
		for _, path := range slices.Sorted(maps.Keys(page.Linked)) {
			got += "; " + path + ": " + strings.Join(refsOf(page.Linked[path]), " ")
		}
		if got != want {
			t.Errorf("%s gives %q, want %q", target, got, want)
		}
	}
	for target, want := range map[string]string{
		"people?fields=id,name,age":                                  `{"people":[{"ref":"a:al","name":"al","age":30},`,
		"posts?include=author&fields=id,title&author.fields=id,name": `{"posts":[{"ref":"a:post","title":"Hello"}],"linked":{"author":[{"ref":"a:al","name":"al"}]},`,
	} {
		if got := r.page(target, owners, true).body; !strings.HasPrefix(got, want) {
			t.Errorf("%s gives %s, want %s…", target, got, want)
		}
	}
}
