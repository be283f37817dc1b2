package underlay

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/underlay/jsonld"
)

const (
	hello    = "Hello World\n"
	helloCID = "bafkreigsvbhuxc3fbe36zd3tzwf6fr2k3vnjcg5gjxzhiwhnqiu5vackey"
	helloTag = `"` + helloCID + `"`
	person   = "_:c14n0 <http://schema.org/name> \"Jane\" .\n"
	noon     = "Tue, 01 Jan 2030 12:00:00 GMT"
	earlier  = "Tue, 01 Jan 2030 11:59:59 GMT"
)

func TestFiles(t *testing.T) {
	s := newServer(t)
	s.putText("/hello.txt", hello).has("Etag", helloTag, "Last-Modified", noon)
	for _, method := range []string{"GET", "HEAD"} {
		s.call(method, "/hello.txt/", "", "Accept", "image/png").expect(http.StatusOK).has("Etag", helloTag, "Last-Modified", noon,
			"Link", `<http://underlay.org/ns#File>; rel="type"`, "Content-Type", "text/plain", "Content-Length", "12", "Content-Security-Policy", "sandbox")
	}
	s.call("GET", "/hello.txt", "", "Range", "bytes=6-10").expect(http.StatusPartialContent, "World").has("Content-Range", "bytes 6-10/12")
	s.call("GET", "/hello.txt", "", "Range", "bytes=6-", "If-Range", `"other"`).expect(http.StatusOK, hello)
	s.call("GET", "/hello.txt", "", "Range", "bytes=99-").expect(http.StatusRequestedRangeNotSatisfiable)

	root := s.get("").etag()
	s.now = s.now.Add(time.Hour)
	s.putText("/hello.txt", hello).has("Last-Modified", noon)
	s.get("/").has("Etag", root)
	s.call("PUT", "/hello.txt", hello, "Link", typeLink(kindFile), "Content-Type", "text/markdown; charset=utf-8").has("Etag", helloTag)
	s.get("").expect(http.StatusOK, `"text/markdown; charset=utf-8"`, "wasRevisionOf> <ul:"+strings.Trim(root, `"`),
		helloCID+`> <http://purl.org/dc/terms/created> "2030-01-01T12:00:00Z"`, helloCID+`> <http://purl.org/dc/terms/modified> "2030-01-01T13:00:00Z"`)
	s.putText("/empty", "")
	s.get("/empty").has("Content-Length", "0")
}

func TestAssertionsHaveOneETagInBothFormats(t *testing.T) {
	s := newServer(t)
	tag := s.putAssertion("/jane", "\uFEFF# A person\r\n_:x  <http://schema.org/name> \"Jane\".\r\n").expect(http.StatusNoContent).etag()
	s.get("/jane").expect(http.StatusOK, person).has("Etag", tag, "Content-Type", api.NQuads, "Vary", "Accept", "Cache-Control", "no-store",
		"Link", `<http://underlay.org/ns#Assertion>; rel="type"`)
	converted := s.get("/jane", "Accept", api.JSONLD).has("Etag", tag, "Content-Type", api.JSONLD)
	s.call("PUT", "/again", converted.Body.String(), asJSONLD...).has("Etag", tag)
	s.call("PUT", "/again", `{"@context": {"@vocab": "http://schema.org/"}, "name": "Jane"}`,
		"Link", "<http://www.w3.org/ns/ldp#Resource>; rel=type", "Link", "<http://www.w3.org/ns/ldp#RDFSource>;REL=Type",
		"Content-Type", "Application/LD+JSON; charset=utf-8").has("Etag", tag)
	for accept, whole := range map[string]answer{api.NQuads: s.get("/jane"), api.JSONLD: converted} {
		head := s.call("HEAD", "/jane", "", "Accept", accept).expect(http.StatusOK)
		head.has("Etag", tag, "Content-Type", "", "Content-Length", strconv.Itoa(whole.Body.Len()))
	}
	s.call("GET", "/jane", "", "Accept", "text/turtle").expect(http.StatusNotAcceptable)
	s.call("HEAD", "", "", "Accept", "text/turtle").expect(http.StatusNotAcceptable)
	if s.blobCount() != 1 {
		t.Errorf("equal assertions take %d blobs", s.blobCount())
	}
}

func TestContextsComeFromTheOwnersFiles(t *testing.T) {
	s := newServer(t)
	const document = `{"@context": "https://Example.invalid/people/v1/", "name": "Jane"}`
	copyPath := filepath.Join(s.dir, "contexts", "example.invalid", "people", "v1.jsonld")
	s.call("PUT", "/jane", document, asJSONLD...).expect(http.StatusBadRequest, "save a copy on the device as "+copyPath)
	s.must(os.MkdirAll(filepath.Dir(copyPath), 0o700))
	s.must(os.WriteFile(copyPath, []byte("\uFEFF"+`{"@context": {"name": "http://schema.org/name"}}`), 0o600))
	s.call("PUT", "/jane", document, asJSONLD...).expect(http.StatusNoContent)
	s.get("/jane").expect(http.StatusOK, person)
	s.call("PUT", "/jane", `{"@context": "file://`+copyPath+`"}`, asJSONLD...).expect(http.StatusBadRequest, "not an http")
	s.call("PUT", "/jane", `{"@context": "https://example.invalid/%2e%2e/%2e%2e/x"}`, asJSONLD...).expect(http.StatusBadRequest, "no place")
}

func TestPostedMembersAreNamedByTheirCID(t *testing.T) {
	s := newServer(t)
	s.mkcol("/in%20box").has("Last-Modified", noon)
	s.call("POST", "/in%20box/", hello, asText...).expect(http.StatusCreated).
		has("Location", "/underlay/in%20box/"+helloCID, "Etag", helloTag, "Last-Modified", noon)
	root := s.get("").etag()
	s.call("POST", "/in%20box", hello, asText...).expect(http.StatusCreated)
	s.get("").has("Etag", root)
	s.get("/in%20box/"+helloCID).expect(http.StatusOK, hello)
	s.call("PUT", "/in%20box/"+helloCID, "other", asText...).expect(http.StatusBadRequest)
	s.call("POST", "", person, asAssertion...).expect(http.StatusCreated)
	s.call("POST", "", person, asText...).expect(http.StatusBadRequest, "is the assertion")
	s.call("DELETE", "/in%20box/"+helloCID, "").expect(http.StatusNoContent).has("Etag", "")
	s.call("GET", "/in%20box/"+helloCID, "").expect(http.StatusNotFound)
}

func TestRefusalsChangeNothing(t *testing.T) {
	s := newServer(t)
	s.mkcol("/box")
	s.putText("/file", hello)
	s.putText("/taken.nq", hello)
	s.putAssertion("/jane", person)
	root := s.get("").etag()
	file, assertion := typeLink(kindFile), typeLink(kindAssertion)
	var clique string
	for i := range 100 {
		clique += fmt.Sprintf("_:n%d <a:p> _:n%d .\n", i/10, i%10)
	}
	for _, c := range []struct {
		method, at, body string
		headers          []string
		status           int
		says             string
	}{
		{"GET", "/missing", "", nil, 404, "/missing"},
		{"HEAD", "/file/below", "", nil, 404, ""},
		{"GET", "/box/../file", "", nil, 404, ""},
		{"PUT", "/new", "x", []string{"Content-Type", "text/plain"}, 400, "Link"},
		{"PUT", "/new", "x", []string{"Link", "File", "Content-Type", "text/plain"}, 400, "Link"},
		{"PUT", "/new", "x", with(asText, "Link", assertion), 400, "two types"},
		{"PUT", "/new", "x", []string{"Link", file}, 400, "Content-Type"},
		{"PUT", "/new", "x", []string{"Link", file, "Content-Type", "text"}, 400, "media type"},
		{"PUT", "/new", "x", with(asText, "Content-Range", "bytes 0-0/9"), 400, "Content-Range"},
		{"PUT", "/new", "x", with(asText, "Content-Encoding", "gzip"), 415, "gzip"},
		{"PUT", "/new", person, []string{"Link", assertion, "Content-Type", "text/turtle"}, 415, "text/turtle"},
		{"PUT", "/new", person + "\n<a:s> <a:p> .", asAssertion, 400, "line 3"},
		{"PUT", "/new", "{\n\"a\": }", asJSONLD, 400, "line 2"},
		{"PUT", "/new", clique, asAssertion, 400, "more work"},
		{"PUT", "/new", strings.Repeat(" ", jsonld.MaxBytes+1), asJSONLD, 413, "limit"},
		{"PUT", "/new", strings.Repeat("<a:s> <a:p> <a:o> .\n", 100_001), asAssertion, 413, "statements"},
		{"PUT", "/missing/new", "x", asText, 409, `\"/missing\" is not a package`},
		{"PUT", "/file/new", "x", asText, 409, "not a package"},
		{"PUT", "/", "x", asText, 409, "root"},
		{"PUT", "/jane.nq", "x", asText, 409, "share a package"},
		{"PUT", "/box.nq", "x", asText, 409, "share a package"},
		{"PUT", "/taken", person, asAssertion, 409, "share a package"},
		{"PUT", "/" + helloCID, hello, asText, 400, "CID"},
		{"PUT", "/box%2Fnew", "x", asText, 400, "slash"},
		{"PUT", "/box//new", "x", asText, 400, "empty"},
		{"PUT", "/%2e%2e", "x", asText, 400, ".."},
		{"PUT", "/a%0Ab", "x", asText, 400, "control"},
		{"PUT", "/a%FF", "x", asText, 400, "UTF-8"},
		{"PUT", "/" + strings.Repeat("n", maxNameBytes+1), "x", asText, 400, "limit"},
		{"PUT", strings.Repeat("/n", maxDepth+1), "x", asText, 400, "32"},
		{"POST", "/missing", "x", asText, 404, ""},
		{"POST", "/file", "x", asText, 405, "not a package"},
		{"POST", "/jane", "x", asText, 405, "not a package"},
		{"POST", "/box", person, asPackage, 400, "MKCOL"},
		{"POST", "/box", "x", nil, 400, "Link"},
		{"POST", "/box", person, []string{"Link", assertion, "Content-Type", "application/json"}, 415, ""},
		{"MKCOL", "/", "", nil, 405, ""},
		{"MKCOL", "/box", "", nil, 405, "exists"},
		{"MKCOL", "/file", "", nil, 405, "exists"},
		{"MKCOL", "/missing/new", "", nil, 409, ""},
		{"MKCOL", "/file/new", "", nil, 409, ""},
		{"MKCOL", "/taken", "", nil, 409, "share a package"},
		{"MKCOL", "/new", "x", nil, 415, "no body"},
		{"DELETE", "/", "", nil, 405, ""},
		{"DELETE", "/missing", "", []string{"If-Match", helloTag}, 404, ""},
		{"DELETE", "/file", "", []string{"If-Match", helloCID}, 400, "quotation marks"},
		{"PATCH", "/file", "", nil, 405, ""},
	} {
		refusal := s.call(c.method, c.at, c.body, c.headers...).expect(c.status, c.says).has("Etag", "")
		if allowed := refusal.Header().Get("Allow"); c.status == 405 && (allowed == "" || strings.Contains(allowed, c.method)) {
			t.Errorf("%s %s allows %q", c.method, c.at, allowed)
		}
	}
	s.get("").has("Etag", root)
	if s.blobCount() != 2 {
		t.Errorf("%d blobs are left, want 2", s.blobCount())
	}
}

func TestConditions(t *testing.T) {
	s := newServer(t)
	const other = `"bafkreihdwdcefgh4dqkjv67uzcmw7ojee6xedzdetojuzjevtenxquvyku"`
	for at, create := range map[string]func(...string) answer{
		"/file": func(more ...string) answer { return s.call("PUT", "/file", hello, with(asText, more...)...) },
		"/jane": func(more ...string) answer { return s.call("PUT", "/jane", person, with(asAssertion, more...)...) },
		"/box":  func(more ...string) answer { return s.call("PUT", "/box", emptyManifest, with(asPackage, more...)...) },
	} {
		create("If-Match", "*").expect(http.StatusPreconditionFailed)
		tag := create("If-None-Match", "*", "If-Unmodified-Since", earlier).expect(http.StatusNoContent).etag()
		for _, c := range []struct {
			headers     []string
			read, write int
		}{
			{[]string{"If-None-Match", tag}, 304, 412},
			{[]string{"If-None-Match", other + ", W/" + tag}, 304, 412},
			{[]string{"If-None-Match", "*"}, 304, 412},
			{[]string{"If-None-Match", other, "If-Modified-Since", noon}, 200, 204},
			{[]string{"If-None-Match", "bare"}, 200, 400},
			{[]string{"If-Modified-Since", noon}, 304, 204},
			{[]string{"If-Modified-Since", earlier}, 200, 204},
			{[]string{"If-Modified-Since", "yesterday", "If-Unmodified-Since", "yesterday"}, 200, 204},
			{[]string{"If-Match", other, "If-Match", tag}, 200, 204},
			{[]string{"If-Match", tag, "If-Unmodified-Since", earlier}, 200, 204},
			{[]string{"If-Match", other}, 412, 412},
			{[]string{"If-Match", "W/" + tag}, 412, 412},
			{[]string{"If-Match", ""}, 400, 400},
			{[]string{"If-Unmodified-Since", noon}, 200, 204},
			{[]string{"If-Unmodified-Since", earlier}, 412, 412},
		} {
			s.call("HEAD", at, "", c.headers...).expect(c.read)
			if got := s.call("GET", at, "", c.headers...).expect(c.read); c.read == 304 {
				got.has("Etag", tag, "Last-Modified", noon, "Content-Type", "")
			}
			create(c.headers...).expect(c.write)
			if s.call("DELETE", at, "", c.headers...).expect(c.write); c.write == 204 {
				tag := create().etag()
				s.get(at).has("Etag", tag)
			}
		}
	}
}

func TestNegotiation(t *testing.T) {
	for accept, want := range map[string]string{
		"":                                       api.NQuads,
		"text/html, */*;q=0.8":                   api.NQuads,
		"*/*, application/ld+json":               api.JSONLD,
		`APPLICATION/LD+JSON; profile="a,b;q=0"`: api.JSONLD,
		"application/n-quads;q=0.5, application/*":           api.JSONLD,
		"application/ld+json;q=0.1, application/n-quads;Q=1": api.NQuads,
		"*/*, application/n-quads;q=0":                       api.JSONLD,
		"*/*;q=0":                                            "",
		"application/json":                                   rdfJS, "application/json, */*": api.NQuads,
	} {
		if got, _ := negotiate(accept); got != want {
			t.Errorf("%q gave %q, want %q", accept, got, want)
		}
	}
}
