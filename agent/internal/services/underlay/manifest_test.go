package underlay

import (
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"webdm/agent/internal/api"
)

const emptyManifest = "_:p <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> <http://www.w3.org/ns/prov#Collection> .\n"

// lists is the lines that make content a member.
func lists(uri, name, format string) string {
	lines := fmt.Sprintf("_:p %s <%s> .\n", provMember, uri)
	if name != "" {
		lines += fmt.Sprintf("<%s> %s <http://elsewhere/%s> .\n", uri, ldpResource, name)
	}
	if format != "" {
		lines += fmt.Sprintf("<%s> %s %q .\n", uri, dcFormat, format)
	}
	return lines
}

// newLibrary has each kind of member, and content that several share.
func newLibrary(t *testing.T) *server {
	s := newServer(t)
	s.mkcol("/lib")
	s.mkcol("/lib/sub")
	s.putText("/lib/sub/deep", "deep")
	s.putText("/lib/a%20%22b%22%20%C3%A9%3E", hello)
	s.call("PUT", "/lib/twin", hello, "Link", typeLink(kindFile), "Content-Type", "text/markdown")
	s.call("POST", "/lib", hello, asText...)
	s.call("POST", "/lib", person, asAssertion...)
	s.putAssertion("/lib/jane", person)
	s.putText("/lib/jane.txt", person)
	s.putText("/lib/large", strings.Repeat("x", 300_000))
	s.now = s.now.Add(time.Hour)
	return s
}

func TestPuttingAPackageBackChangesNothing(t *testing.T) {
	s := newLibrary(t)
	s.verify(nil)
	for _, at := range []string{"", "/lib"} {
		for _, format := range []string{api.NQuads, api.JSONLD} {
			got := s.get(at, "Accept", format).has("Link", `<http://underlay.org/ns#Package>; rel="type", <#c14n0>; rel="self"`)
			s.call("PUT", at, got.Body.String(), "Link", got.Header().Get("Link"), "Content-Type", format, "If-Match", got.etag()).
				expect(http.StatusNoContent).has("Etag", got.etag(), "Last-Modified", noon)
		}
	}
}

func TestEditingAPackage(t *testing.T) {
	s := newLibrary(t)
	want := s.verify(nil)
	var edited string
	for line := range strings.Lines(s.get("/lib").Body.String()) {
		if !strings.Contains(line, s.get("/lib/large").cid()) {
			edited += strings.NewReplacer("/lib/sub>", "/lib/moved>", "/lib/jane>", "/lib/june>").Replace(line)
		}
	}
	edited += fmt.Sprintf("_:c14n0 %s \"Books\\n\"@en .\n_:c14n0 %s <a:topic> .\n", dcDescription, dcSubject)
	s.call("PUT", "/lib", edited, asPackage...).expect(http.StatusNoContent)
	s.get("/lib").expect(http.StatusOK, `"Books\n"@en`, "<a:topic>", `title> "moved"`)
	s.get("/lib/moved").expect(http.StatusOK, "<http://device/underlay/lib/moved/deep>")
	s.get("/lib/twin").has("Content-Type", "text/markdown", "Last-Modified", noon)

	want["/lib/moved/deep"], want["/lib/june"] = "deep", person
	for _, gone := range []string{"/lib/sub/deep", "/lib/jane", "/lib/large"} {
		delete(want, gone)
	}
	if got := s.verify(nil); !maps.Equal(got, want) || s.blobCount() != 3 {
		t.Errorf("got %q in %d blobs, want %q in 3", got, s.blobCount(), want)
	}
	s.putText("/lib/later", "later")
	s.get("/lib").expect(http.StatusOK, `"Books\n"@en`)
}

func TestANewPackageLinksHeldContent(t *testing.T) {
	s := newLibrary(t)
	library := s.get("/lib").cid()
	s.call("PUT", "/lib/sub/deep", lists("dweb:/ipfs/"+helloCID, "hi%21", "text/x-hi")+lists("ul:"+library+"#c14n0", "copy", ""), asPackage...).
		expect(http.StatusNoContent)
	s.get("/lib/sub/deep/hi!").expect(http.StatusOK, hello).has("Content-Type", "text/x-hi")
	s.get("/lib/sub/deep/copy").expect(http.StatusOK, "wasRevisionOf> <ul:"+library)
	s.get("/lib/sub/deep/copy/sub/deep").expect(http.StatusOK, "deep")
	s.verify(nil)
	s.call("PUT", "", emptyManifest, asPackage...).expect(http.StatusNoContent)
	if left := s.verify(nil); len(left) > 0 || s.blobCount() > 0 {
		t.Errorf("%q is left, in %d blobs", left, s.blobCount())
	}
}

func TestBadManifestsChangeNothing(t *testing.T) {
	s := newLibrary(t)
	root, file, deep := s.get("").etag(), "dweb:/ipfs/"+helloCID, "dweb:/ipfs/"+s.get("/lib/sub/deep").cid()
	absent := strings.Replace(helloCID, "gsv", "aaa", 1)
	for body, want := range map[string]struct {
		status int
		says   string
	}{
		"": {400, "self link"},
		strings.ReplaceAll(emptyManifest, "_:p", "<a:p>") + person: {400, "the package is"},
		emptyManifest + "_:p " + string(dcSubject) + " _:p .":      {400, "literals or IRIs"},
		lists("http://example.org/a", "a", ""):                     {400, "must be"},
		lists(deep, "a", ""):                                       {400, "dc:format"},
		lists(file, "new", ""):                                     {400, "dc:format"},
		lists(file, "a", "plain"):                                  {400, "media type"},
		lists(file, "a%2Fb", "a/b"):                                {400, "slash"},
		lists(file, absent, "a/b"):                                 {400, "CID"},
		lists(file, "a", "a/b") + lists(deep, "a", "a/b"):          {400, "two members"},
		lists("ul:"+absent+"#c14n0", "", ""):                       {400, "needs a name"},
		lists("dweb:/ipfs/"+absent, "a", "a/b"):                    {409, "holds no file"},
		lists("ul:"+helloCID, "a", ""):                             {409, "holds no assertion"},
		lists("ul:"+absent+"#c14n0", "a", ""):                      {409, "holds no package"},
	} {
		s.call("PUT", "/lib", body, asPackage...).expect(want.status, want.says)
	}
	for _, self := range []string{"", `, <#c14n1>; rel="self"`, `, <#b0>; rel="self"`} {
		s.call("PUT", "/lib", emptyManifest, "Content-Type", api.NQuads, "Link", `<http://underlay.org/ns#Package>; rel="type"`+self).
			expect(http.StatusBadRequest, "self link")
	}
	s.get("").has("Etag", root)
	s.verify(nil)
}

func TestTheSelfLinkPicksOneOfSeveralBlankNodes(t *testing.T) {
	s := newLibrary(t)
	body := emptyManifest + person
	s.putAssertion("/labels", body)
	canonical := s.get("/labels").Body.String()
	for _, label := range []string{"c14n0", "c14n1"} {
		want := http.StatusBadRequest
		if strings.Contains(canonical, strings.Replace(emptyManifest, "_:p", "_:"+label, 1)) {
			want = http.StatusNoContent
		}
		s.call("PUT", "/new", body, "Content-Type", api.NQuads, "Link", strings.Replace(typeLink(kindPackage), selfLabel, label, 1)).expect(want)
	}
	s.get("/new")
}

func TestAPackageHasAtMostSoManyMembers(t *testing.T) {
	s := newServer(t)
	s.putText("/hello", hello)
	var body strings.Builder
	body.WriteString(lists("dweb:/ipfs/"+helloCID, "", "text/plain"))
	for i := range maxMembers {
		fmt.Fprintf(&body, "<dweb:/ipfs/%s> %s \"n%d\" .\n", helloCID, dcTitle, i)
	}
	full := s.call("PUT", "/full", body.String(), asPackage...).expect(http.StatusNoContent)
	s.call("PUT", "/full/more", hello, asText...).expect(http.StatusConflict, "20000 members")
	s.call("PUT", "/copy", lists("ul:"+full.cid()+"#c14n0", "a", ""), asPackage...).expect(http.StatusConflict, "would copy")
	s.putText("/full/n7", "replaced")
	s.get("/full", "Accept", api.JSONLD).expect(http.StatusOK, `"n19999"`)
}
