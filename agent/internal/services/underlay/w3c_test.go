//go:build vectors

package underlay

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const vectors = "../../../../../shared/vectors/"

func readVector(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheW3CSuiteOfNQuads(t *testing.T) {
	s := newServer(t)
	for folder, status := range map[string]int{"positive": http.StatusNoContent, "negative": http.StatusBadRequest} {
		files, _ := filepath.Glob(vectors + "n-quads/" + folder + "/*.nq")
		if len(files) == 0 {
			t.Errorf("there are no %s vectors", folder)
		}
		for _, file := range files {
			if got := s.putAssertion("/it", readVector(t, file)); got.Code != status {
				t.Errorf("%s gave %d %s", filepath.Base(file), got.Code, got.Body)
			}
		}
	}
}

type jsonldTest struct {
	ID                             string   `json:"@id"`
	Type                           []string `json:"@type"`
	Input, Expect, ExpectErrorCode string
	Option                         struct{ Base, SpecVersion, ProcessingMode, RDFDirection, ExpandContext string }
}

// excuse names one of the reasons in docs/reference/underlay.md. A test that has one may still pass.
func (test jsonldTest) excuse(got answer) string {
	switch option := test.Option; {
	case option.SpecVersion == "json-ld-1.0" || option.ProcessingMode == "json-ld-1.0":
		return "JSON-LD 1.0"
	case option.RDFDirection != "" || option.ExpandContext != "":
		return "a processor's option"
	case strings.Contains(got.Body.String(), "is not on this device"):
		return "a remote context"
	}
	return ""
}

// send stores the input at the URL that the test gives it, and returns the answer and its path.
func (test jsonldTest) send(t *testing.T, s *server, suite string) (answer, string) {
	input := readVector(t, vectors+"json-ld/"+test.Input)
	base := strings.TrimSuffix(suite, "/")
	if test.Option.Base != "" {
		base = strings.TrimSuffix(test.Option.Base, "/")
	}
	if base != s.base {
		s.base = base
		s.restart()
	}
	if test.Option.Base == "" {
		return s.call("PUT", "/"+test.Input, input, asJSONLD...), "/" + test.Input
	}
	got := s.call("POST", "", input, asJSONLD...)
	return got, "/" + got.cid()
}

// The suite lets a processor put language tags in lower case.
var languageTag = regexp.MustCompile(`(?m)"@[A-Za-z0-9-]+( [<_][^ "]+)? \.$`)

func TestTheW3CSuiteOfJSONLD(t *testing.T) {
	var manifest struct {
		BaseIRI  string
		Sequence []jsonldTest
	}
	s := newServer(t)
	s.must(json.Unmarshal([]byte(readVector(t, vectors+"json-ld/manifest.jsonld")), &manifest))
	// Where the suite's contexts are at hand, they serve as the owner's copies.
	copies := filepath.Join(s.dir, "contexts", strings.TrimPrefix(manifest.BaseIRI, "https://"))
	s.must(os.CopyFS(copies, os.DirFS(vectors+"json-ld")))
	s.mkcol("/toRdf")
	s.mkcol("/expand")
	passed, excused := 0, map[string][]string{}
	for _, test := range manifest.Sequence {
		got, at := test.send(t, s, manifest.BaseIRI)
		problem := got.Body.String()
		switch {
		case slices.Contains(test.Type, "jld:NegativeEvaluationTest"):
			if problem = "wanted " + test.ExpectErrorCode + ", and got " + problem; got.Code == http.StatusBadRequest && strings.Contains(got.Body.String(), test.ExpectErrorCode) {
				problem = ""
			}
		case got.Code < 300 && test.Expect != "":
			expected := languageTag.ReplaceAllStringFunc(readVector(t, vectors+"json-ld/"+test.Expect), func(ending string) string {
				tag, rest, _ := strings.Cut(ending, " ")
				return strings.ToLower(tag) + " " + rest
			})
			if s.putAssertion("/expected", expected).etag() != got.etag() {
				problem = "stored\n" + s.get(at).Body.String() + "instead of\n" + expected
			}
		}
		if excuse := test.excuse(got); problem == "" {
			passed++
		} else if excuse != "" {
			excused[excuse] = append(excused[excuse], test.ID)
		} else {
			t.Errorf("%s: %s", test.ID, problem)
		}
	}
	if t.Logf("%d of %d passed, and these have a reason not to: %v", passed, len(manifest.Sequence), excused); passed < len(manifest.Sequence)*9/10 || passed == 0 {
		t.Error("too few passed")
	}
}
