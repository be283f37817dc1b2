package underlay

import (
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"webdm/agent/internal/api"
)

func TestRelativeIRIsResolveAgainstTheResourcesOwnURL(t *testing.T) {
	s := newServer(t)
	s.mkcol("/a%20b")
	const document = `{"@context": "terms.jsonld", "@id": "#me", "photo": "../me.jpg"}`
	s.call("PUT", "/a%20b/jane", document, asJSONLD...).expect(http.StatusBadRequest, `upload it as the file \"/a%20b/terms.jsonld`)
	s.putText("/a%20b/terms.jsonld", `{"@context": {"photo": {"@id": "a:photo", "@type": "@id"}}}`)
	s.call("PUT", "/a%20b/jane", document, asJSONLD...).expect(http.StatusNoContent)
	s.get("/a%20b/jane").expect(http.StatusOK, "<http://device/underlay/a%20b/jane#me> <a:photo> <http://device/underlay/me.jpg> .\n")
	posted := s.call("POST", "/a%20b", document, asJSONLD...).expect(http.StatusCreated)
	s.get("/a%20b/"+posted.cid()).expect(http.StatusOK, "<http://device/underlay/a%20b/#me> <a:photo>")
}

func TestWhatJSONLDDropsIsNamedOrRefused(t *testing.T) {
	s := newServer(t)
	const document = `{"@id": "a:s", "a:p": [1, {"@id": "a:b c"}], "näme": "x"}`
	s.call("PUT", "/it", document, with(asJSONLD, "Prefer", `wait=1, Handling="strict"`)...).expect(http.StatusBadRequest, "would be lost", "näme")
	s.call("GET", "/it", "").expect(http.StatusNotFound)
	said := s.call("PUT", "/it", document, asJSONLD...).expect(http.StatusNoContent).Header().Values(droppedHeader)
	if len(said) != 2 || !strings.Contains(said[0], `n\u00e4me`) || !strings.Contains(said[1], "a:b c") {
		t.Errorf("the answer names %q", said)
	}
	if got := s.get("/it").Body.String(); strings.Count(got, "\n") != 1 {
		t.Errorf("it holds %s", got)
	}
	s.call("PUT", "", `{"@type": "http://www.w3.org/ns/prov#Collection", "members": 1}`, "Link", typeLink(kindPackage), "Content-Type", api.JSONLD).
		expect(http.StatusBadRequest, "would be lost")
}

// The ul command is in no registry that the tests can use, so this sends what it sends, and reads the answers as it does.
func TestTheRequestsOfUL(t *testing.T) {
	s := newServer(t)
	ul := func(method, at, body string, headers ...string) answer {
		return s.call(method, at, body, append(headers, "User-Agent", "Go-http-client/1.1", "Host", ulHost)...)
	}
	const container, source = `<http://www.w3.org/ns/ldp#DirectContainer>; rel="type"`, `<http://www.w3.org/ns/ldp#RDFSource>; rel="type"`
	const about = "_:p <http://purl.org/dc/terms/description> \"Menus\" .\n_:p <http://purl.org/dc/terms/subject> \"Küche\"@de .\n" +
		"_:p <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://www.w3.org/ns/ldp#DirectContainer> .\n"
	ul("PUT", "/foo", person, "Link", container, "Content-Type", api.NQuads).expect(http.StatusBadRequest, "describes no package")
	ul("PUT", "/foo", about, "Link", container, "Content-Type", api.NQuads).expect(http.StatusNoContent)
	bar := s.mkcol("/foo/bar").cid()
	s.putText("/foo/empty", "")
	s.putText("/foo/twin", "")
	s.call("POST", "/foo", hello, asText...).expect(http.StatusCreated)
	jane := s.putAssertion("/foo/jane", person+"<a:s> <a:p> \"x\"@en-GB <a:g> .\n<a:s> <a:p> \"1\"^^<a:t> _:g .\n").etag()

	listed := ul("GET", "/foo", "", "Accept", api.JSONLD).expect(http.StatusOK)
	if links := listed.Header().Values("Link"); !slices.Equal(links, []string{typeLink(kindPackage), container, `<#c14n0>; rel="self"`}) {
		t.Errorf("the links are %q", links)
	}
	type member struct {
		ID, Title, Created, Modified, Format string
		Extent                               int
	}
	var read struct {
		Description string
		Keywords    []string
		Members     struct{ Packages, Assertions, Files []member }
	}
	s.must(json.Unmarshal(listed.Body.Bytes(), &read))
	if m := read.Members; read.Description != "Menus" || len(m.Assertions) != 1 || len(m.Files) != 3 ||
		m.Packages[0] != (member{ID: "ul:" + bar + "#c14n0", Title: "bar"}) ||
		m.Files[0] != (member{ID: "dweb:/ipfs/" + helloCID, Created: "2030-01-01T12:00:00Z", Format: "text/plain", Extent: len(hello)}) {
		t.Errorf("ul would list %+v", read)
	}
	s.call("PUT", "/same", listed.Body.String(), asJSONLD...).has("Etag", listed.etag())
	s.get("/foo", "Accept", api.JSONLD+`;profile="`+compactedProfile+`"`).expect(http.StatusOK, listed.Body.String())
	if others := s.get("/foo", "Accept", api.JSONLD, "User-Agent", "Go-http-client/1.1"); others.Body.String()[0] != '[' || len(others.Header().Values("Link")) != 1 {
		t.Errorf("other Go programs get %s", others.Body)
	}

	for _, format := range []string{api.NQuads, api.JSONLD, rdfJS} {
		ul("PUT", "/foo", ul("GET", "/foo", "", "Accept", format).Body.String(), "Link", container, "Content-Type", format).has("Etag", listed.etag())
	}
	quads := ul("GET", "/foo/jane", "", "Accept", rdfJS).expect(http.StatusOK, `{"termType":"BlankNode","value":"c14n`, `"language":"en-GB"`, `"DefaultGraph"`)
	ul("PUT", "/copy", quads.Body.String(), "Link", source, "Content-Type", rdfJS).has("Etag", jane)
	for _, bad := range []string{`{"@id": "a:s"}`, `[{"@id": "a:s"}]`, quads.Body.String() + "[]", quads.Body.String()[:quads.Body.Len()-2]} {
		ul("PUT", "/copy", bad, "Link", source, "Content-Type", rdfJS).expect(http.StatusBadRequest)
	}
}

func TestNamesAreFoundHoweverTheirAccentsAreStored(t *testing.T) {
	const composed, decomposed = "/caf%C3%A9", "/cafe%CC%81"
	s := newServer(t)
	s.mkcol(decomposed)
	s.call("MKCOL", composed, "").expect(http.StatusMethodNotAllowed)
	s.putText(composed+decomposed, "old")
	s.putText(composed+composed, "new")
	s.get(composed).has("Etag", s.get(decomposed).etag()).expect(http.StatusOK, s.get(decomposed).Body.String())
	if texts := s.verify(nil); len(texts) != 1 || texts["/cafe\u0301/cafe\u0301"] != "new" {
		t.Errorf("the device holds %q", texts)
	}
	s.call("DELETE", composed+composed, "").expect(http.StatusNoContent)
	s.call("GET", decomposed+decomposed, "").expect(http.StatusNotFound)

	// The first release could store both spellings.
	s.putText("/twin", "twin")
	s.must(s.store.write(nil, func(t *tree) error {
		twin, _ := t.find(path{"twin"})
		root, _ := t.find(nil)
		twin.name = "caf\u00e9"
		s.must(t.refer(twin.cid, 1))
		s.must(t.save(root.id, twin))
		return t.rebase()
	}))
	s.get(composed).expect(http.StatusOK, "twin").has("Link", typeLink(kindFile))
	s.get(decomposed).has("Link", typeLink(kindPackage))
	root := s.get("")
	s.call("PUT", "", root.Body.String(), asPackage...).has("Etag", root.etag())
}
