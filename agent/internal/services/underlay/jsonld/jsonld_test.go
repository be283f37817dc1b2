package jsonld

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"strings"
	"testing"
)

// For plain web addresses net/url is right, and so can be the judge.
func TestResolvingAgreesWithTheStandardLibrary(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for range 5000 {
		base, relative := "http://a"+pick("", "/", "/b/c", "/b/c/d;p/")+pick("", "?q"), pick("", "", "/", "//h/")
		for range random.IntN(4) {
			relative += pick("g/", "./", "../", "..g/", "g./")
		}
		relative += pick("", "g", ".", "..") + pick("", "?y/../x") + pick("", "#s/./x")
		parsed, _ := url.Parse(base)
		want, _ := parsed.Parse(relative)
		if got := resolve(base, relative); got != want.String() {
			t.Fatalf("%s against %s gave %s, want %s", relative, base, got, want)
		}
	}
}

func TestResolvingChangesNothingElse(t *testing.T) {
	for _, row := range [][3]string{
		{"http://ä/é/x#f", "ü%2f", "http://ä/é/ü%2f"}, {"http://a//b//c", "../d", "http://a//b/d"}, {"urn:x", "y", "urn:y"},
		{"tag:a/b", "#", "tag:a/b#"}, {"http://a/b?q", "?", "http://a/b?"}, {"http://a/./b", "", "http://a/./b"}, {"http://a", "x:./y", "x:./y"},
	} {
		if got := resolve(row[0], row[1]); got != row[2] {
			t.Errorf("%s against %s gave %s, want %s", row[1], row[0], got, row[2])
		}
	}
}

func expand(document string) error {
	_, err := Expand([]byte(document), Options{Base: "http://a/doc", Drop: func(string) {}, Contexts: func(url string) ([]byte, error) {
		text, known := map[string]string{
			"http://a/bare": `{}`, "http://a/array": `{"@context": []}`, "http://a/imports": `{"@context": {"@import": "bare"}}`,
			"http://a/twice": `{"@context": ["twice2", "twice2"]}`, "http://a/twice2": `{"@context": {"t": {"@id": "a:t", "@context": "twice"}}}`,
		}[url]
		if !known {
			return nil, ErrNoContext
		}
		return []byte(text), nil
	}})
	return err
}

func TestEachErrorOfTheSpecification(t *testing.T) {
	if err := expand(`{"@context": "twice", "t": {"t": 1}}`); err != nil {
		t.Errorf("a scoped context may name itself, but gave %v", err)
	}
	documents := map[string]string{
		`{"@context": {"i": "@id"}, "i": "a:a", "@id": "a:b"}`: "colliding keywords",
		`{"@id": 1}`: "invalid @id value", `{"@type": [1]}`: "invalid type value", `{"@index": 1}`: "invalid @index value",
		`{"@included": "x"}`: "invalid @included value", `{"@nest": {"@value": 1}}`: "invalid @nest value", `{"@reverse": 1}`: "invalid @reverse value",
		`{"@reverse": {"@id": "a:a"}}`: "invalid reverse property map", `{"@reverse": {"a:p": 1}}`: "invalid reverse property value",
		`{"@value": []}`: "invalid value object value", `{"@value": 1, "@id": "a:a"}`: "invalid value object",
		`{"@value": "x", "@language": 1}`: "invalid language-tagged string", `{"@value": 1, "@language": "en"}`: "invalid language-tagged value",
		`{"@value": "x", "@type": "_:t"}`: "invalid typed value", `{"@value": "x", "@type": ["a:t"]}`: "invalid typed value",
		`{"a:p": {"@list": [], "@id": "a:a"}}`:                                              "invalid set or list object",
		`{"@context": {"a:p": {"@container": "@language"}}, "a:p": {"en": 1}}`:              "invalid language map value",
		`{"@context": {"@protected": true, "t": "a:t"}, "t": {"@context": null, "a:p": 1}}`: "invalid context nullification",
	}
	for context, name := range map[string]string{
		`1`: "invalid local context", `"gone"`: "loading remote context failed", `"bare"`: "invalid remote context",
		`{"@import": 1}`: "invalid @import value", `{"@import": "array"}`: "invalid remote context", `{"@import": "imports"}`: "invalid context entry",
		`{"@version": "1.1"}`: "invalid @version value", `{"@base": 1}`: "invalid base IRI", `{"@vocab": 1}`: "invalid vocab mapping",
		`{"@language": 1}`: "invalid default language", `{"@direction": {}}`: "invalid base direction", `{"@propagate": 1}`: "invalid @propagate value",
		`{"@protected": 1}`: "invalid @protected value", `{"@id": "a:a"}`: "keyword redefinition", `{"@type": {}}`: "keyword redefinition",
		`{"@context": {}}`: "keyword redefinition", `{"": "a:a"}`: "invalid term definition", `{"t": true}`: "invalid term definition",
		`{"t": "t:x"}`: "cyclic IRI mapping", `{"t": "@context"}`: "invalid keyword alias", `{"t": {}}`: "invalid IRI mapping",
		`{"a:t": "a:u"}`: "invalid IRI mapping", `{"a:t": {"@type": "_:b"}}`: "invalid type mapping",
		`{"t": {"@id": "a:t", "@reverse": "a:t"}}`: "invalid reverse property", `{"t": {"@reverse": "a:t", "@container": "@list"}}`: "invalid reverse property",
		`{"a:t": {"@container": ["@list", "@set"]}}`: "invalid container mapping", `{"a:t": {"@index": "a:i"}}`: "invalid term definition",
		`{"a:t": {"@language": 1}}`: "invalid language mapping", `{"a:t": {"@nest": "@id"}}`: "invalid @nest value",
		`{"t": {"@id": "a:t", "@prefix": 1}}`: "invalid @prefix value", `{"a:t": {"@prefix": true}}`: "invalid term definition",
		`{"a:t": {"@context": {"u": {}}}}`:                 "invalid scoped context",
		`[{"@protected": true, "t": "a:t"}, {"t": "a:u"}]`: "protected term redefinition",
	} {
		documents[`{"@context": `+context+`}`] = name
	}
	for document, name := range documents {
		if err := expand(document); err == nil || !strings.HasPrefix(err.Error()+":", name+":") {
			t.Errorf("%s gave %v, want %s", document, err, name)
		}
	}
}

func TestRandomDocumentsGiveAResultOrAnError(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	words := strings.Fields("@context @context @id @type @value @list @set @graph @index @reverse @nest @container @json @none @language @vocab t t a:p _:b")
	var value func(depth int) string
	value = func(depth int) string {
		kind := random.IntN(8)
		if depth == 0 || kind < 3 {
			return [...]string{fmt.Sprintf("%q", words[random.IntN(len(words))]), `"a:x"`, `"t"`, `""`, "null", "1", "[]", "{}"}[kind*random.IntN(2)]
		}
		parts := make([]string, 1+random.IntN(2))
		for i := range parts {
			if parts[i] = value(depth - 1); kind > 3 {
				parts[i] = fmt.Sprintf("%q:%s", words[random.IntN(len(words))], parts[i])
			}
		}
		if kind > 3 {
			return "{" + strings.Join(parts, ",") + "}"
		}
		return "[" + strings.Join(parts, ",") + "]"
	}
	expanded := 0
	for range 20_000 {
		container := words[random.IntN(len(words))]
		if expand(`{"@context": {"t": {"@id": "a:t", "@container": "`+container+`"}}, "t": `+value(4)+`}`) == nil {
			expanded++
		}
	}
	if expanded < 1000 {
		t.Errorf("only %d documents were valid, which tests little", expanded)
	}
}
