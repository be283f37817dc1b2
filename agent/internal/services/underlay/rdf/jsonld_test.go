package rdf

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"webdm/agent/internal/services/underlay/jsonld"
)

func someContexts(url string) ([]byte, error) {
	text, known := map[string]string{
		"https://a.invalid/names":  `{"@context": {"name": "a:name"}}`,
		"https://a.invalid/ping":   `{"@context": "https://a.invalid/pong"}`,
		"https://a.invalid/pong":   `{"@context": "https://a.invalid/ping"}`,
		"https://a.invalid/broken": "{\n,",
	}[url]
	if !known {
		return nil, fmt.Errorf("%w: no copy of %s", jsonld.ErrNoContext, url)
	}
	return []byte(text), nil
}

// parseStrictly takes the first part that is dropped for an error.
func parseStrictly(document string) (dataset Dataset, err error) {
	var dropped error
	dataset, err = ParseJSONLD([]byte(document), jsonld.Options{
		Base: "https://a.invalid/here/doc", Contexts: someContexts, Drop: func(why string) { dropped = cmp.Or(dropped, errors.New(why)) },
	})
	return dataset, cmp.Or(err, dropped)
}

func fromJSONLD(t testing.TB, document string) string {
	t.Helper()
	dataset, err := parseStrictly(document)
	if err != nil {
		t.Fatalf("%v in\n%s", err, document)
	}
	return serialize(t, dataset)
}

func toJSONLD(t testing.TB, nquads string) string {
	t.Helper()
	var document strings.Builder
	converter := ToJSONLD(&document)
	if _, err := io.Copy(converter, iotest.OneByteReader(strings.NewReader(nquads))); err != nil || converter.Close() != nil {
		t.Fatal(err)
	}
	return document.String()
}

var documents = map[string]string{
	`[]`: "",
	`{"@id": "#é", "@type": "../T", "a:p": "\ud83d\ude00"}`: `<https://a.invalid/here/doc#é> <a:p> "😀" .
		<https://a.invalid/here/doc#é> ` + string(Type) + ` <https://a.invalid/T> .`,
	`{"@context": {"@base": "urn:a/b//c"}, "@id": "d", "a:p": {"@id": "../e"}}`: `<urn:a/b//d> <a:p> <urn:a/b/e> .`,
	`{"@context": ["https://schema.org", {"own": "a:own"}], "id": "a:s", "name": "x", "own": "y", "image": "x.png", "endDate": "2030"}`: `
		<a:s> <http://schema.org/name> "x" .
		<a:s> <a:own> "y" .
		<a:s> <http://schema.org/image> <https://a.invalid/here/x.png> .
		<a:s> <http://schema.org/endDate> "2030"^^<http://schema.org/Date> .`,
	`{"@context": ["https://a.invalid/names", {"note": null}], "name": "x", "note": "dropped on purpose"}`: `_:a <a:name> "x" .`,
	`{"@id": "http://_odd_/é", "@type": ["a:T", "_:t"], "a:p": {"@id": "http://x"}}`: `<http://_odd_/é> <a:p> <http://x> .
		<http://_odd_/é> ` + string(Type) + ` <a:T> .
		<http://_odd_/é> ` + string(Type) + ` _:t .`,
	`{"@id": "a:s", "a:p": [1, {"@value": "1", "@type": "` + Integer.Value() + `"}, 1.5, true, {"@value": "x", "@language": "en"}]}`: `
		<a:s> <a:p> "1"^^` + string(Integer) + ` .
		<a:s> <a:p> "1.5E0"^^` + string(xsdDouble) + ` .
		<a:s> <a:p> "true"^^` + string(xsdBoolean) + ` .
		<a:s> <a:p> "x"@en .`,
	`{"@id": "a:g", "@graph": {"@id": "a:s", "@reverse": {"a:p": {"@id": "_:c14n0", "a:q": {"@list": [{}]}}}}}`: `_:r <a:p> <a:s> <a:g> .
		_:r <a:q> _:l <a:g> .
		_:l ` + string(rdfFirst) + ` _:e <a:g> .
		_:l ` + string(rdfRest+" "+rdfNil) + ` <a:g> .`,
	`{"@id": "a:s", "a:p": {"@type": "@json", "@value": [{"b": 1.0, "a": "<\n"}, null]}}`: `<a:s> <a:p> "[{\"a\":\"<\\n\",\"b\":1},null]"^^` + string(rdfJSON) + ` .`,
}

func TestJSONLDComesInAndGoesOut(t *testing.T) {
	for document, nquads := range documents {
		want := canonical(t, nquads)
		for _, text := range []string{document, toJSONLD(t, want)} {
			if got := fromJSONLD(t, text); got != want {
				t.Errorf("%s\nbecame\n%s\nwant\n%s", text, got, want)
			}
		}
	}
}

func TestRandomDatasetsSurviveJSONLD(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 200 {
		lines, nodes := randomGraph(random)
		lines = append(lines, fmt.Sprintf(`%%[1]s %s "\u0000\"\\" .`, Type), fmt.Sprintf("%%[1]s %s <a:T> .", Type))
		want := canonical(t, disguise(random, lines, nodes))
		if got := fromJSONLD(t, toJSONLD(t, want)); got != want {
			t.Fatalf("%s\ncame back as\n%s", want, got)
		}
	}
}

func TestJSONLDThatWouldLoseDataOrTakeTooMuchIsRefused(t *testing.T) {
	manyTerms := repeat(10_000, func(i int) string { return fmt.Sprintf(`"t%d": "a:t",`, i) })
	for document, says := range map[string]string{
		"{\n\n\"a:p\": 1,}":                                     "line 3",
		"{\n\"a:p\": \"caf\xe9\"}":                              "line 2: the text is not UTF-8",
		`"https://a.invalid/names"`:                             "object or array",
		`{"name": "x"}`:                                         `"name" is not defined`,
		`{"@context": null, "name": "x"}`:                       `"name" is not defined`,
		`{"@context": {"@base": null}, "@id": "#me", "a:p": 1}`: "relative",
		`{"@id": "a:b c", "a:p": 1}`:                            "%20",
		`{"_:p": 1}`:                                            "blank node",
		`{"@id": 1}`:                                            "invalid @id",
		`{"a:p": {"@value": "x", "@language": "a b"}}`:          "language",
		`{"@context": "https://a.invalid/other"}`:               "no copy of https://a.invalid/other",
		`{"@context": "https://a.invalid/broken"}`:              `broken": line 2`,
		`{"@context": "https://a.invalid/ping"}`:                "include each other",
		strings.Repeat("[", 65):                                 "deeper",
		"[" + strings.Repeat("1,", 50_000) + "1]":               "JSON values",
		`{"a:p": "\ud83d!"}`:                                    "half of a character",
		`{"@context": [{"name": "a:name"}, "https://schema.org"], "name": 1}`:                                                         "both schema.org and",
		`{"@context": ["https://schema.org", {"@vocab": "a:"}], "name": 1}`:                                                           "both schema.org and",
		`[{"@id": "a:s", "@index": "1"}, {"@id": "a:s", "@index": "2"}]`:                                                              "conflicting indexes",
		`{"@context": {"p": {"@id": "a:p", "@context": {` + manyTerms + `"q": "a:q"}}}, "p": [` + strings.Repeat(`{},`, 5000) + `1]}`: "more work",
		`{"@context": {"x": "a:` + strings.Repeat("x", 9000) + `/"}, "a:p": [` + strings.Repeat(`{"x:y": 1},`, 9000) + `1]}`:          "more work",
	} {
		if _, err := parseStrictly(document); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%.60q gave %v, want %q", document, err, says)
		}
	}
}

func FuzzJSONLD(f *testing.F) {
	for document := range documents {
		f.Add([]byte(document))
	}
	f.Fuzz(func(t *testing.T, document []byte) {
		if dataset, err := parseStrictly(string(document)); err == nil {
			written, _ := io.ReadAll(dataset.NQuads())
			if again := parse(t, string(written)); !slices.Equal(again, dataset) {
				t.Fatalf("%q came back as %q", dataset, again)
			}
		}
	})
}
