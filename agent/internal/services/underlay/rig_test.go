package underlay

import (
	"cmp"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/underlay/rdf"
)

var (
	asText      = []string{"Link", typeLink(kindFile), "Content-Type", "text/plain"}
	asAssertion = []string{"Link", typeLink(kindAssertion), "Content-Type", client.NQuads}
	asJSONLD    = []string{"Link", typeLink(kindAssertion), "Content-Type", client.JSONLD}
	asPackage   = []string{"Link", typeLink(kindPackage), "Content-Type", client.NQuads}
)

func with(headers []string, more ...string) []string { return slices.Concat(headers, more) }

// server is the service behind the real dispatcher, with a clock that the test sets.
type server struct {
	*Service
	t         testing.TB
	dir, base string
	now       time.Time
	handler   http.Handler
}

func newServer(t testing.TB) *server {
	s := &server{t: t, dir: t.TempDir(), base: "http://device/underlay", now: time.Date(2030, 1, 1, 12, 0, 0, 0, time.UTC)}
	s.restart()
	return s
}

func (s *server) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

func (s *server) restart() {
	if s.Service != nil {
		s.must(s.Close())
	}
	log := slog.New(slog.NewTextHandler(s.t.Output(), nil))
	service := New(Options{
		Dir: s.dir, Log: log, Public: true, BaseURI: s.base, ContextsDir: filepath.Join(s.dir, "contexts"),
		Now: func() time.Time { return s.now },
	})
	s.must(service.Open())
	s.t.Cleanup(func() { s.must(service.Close()) })
	handler, err := route.NewDispatcher(route.Guards{Log: log, Audit: func(*http.Request, *route.Identity, route.AuditKind, string) {}}, service.Routes())
	s.must(err)
	s.Service, s.handler = service, handler
}

type answer struct {
	*httptest.ResponseRecorder
	t       testing.TB
	request string
}

// call takes a path beneath the root, and headers as names and values in turn.
func (s *server) call(method, at, body string, headers ...string) answer {
	return s.send(method, at, strings.NewReader(body), headers...)
}

func (s *server) send(method, at string, body io.Reader, headers ...string) answer {
	request := httptest.NewRequestWithContext(route.WithControl(s.t.Context()), method, prefix+at, body)
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Add(pair[0], pair[1])
	}
	request.Host = cmp.Or(request.Header.Get("Host"), request.Host)
	recorder := httptest.NewRecorder()
	s.handler.ServeHTTP(recorder, request)
	return answer{recorder, s.t, method + " " + at + " " + strings.Join(headers, " ")}
}

func (a answer) expect(status int, texts ...string) answer {
	a.t.Helper()
	if a.Code != status {
		a.t.Fatalf("%s = %d %.2000s, want %d", a.request, a.Code, a.Body, status)
	}
	for _, text := range texts {
		if !strings.Contains(a.Body.String(), text) {
			a.t.Fatalf("%s = %.4000s, want %s in it", a.request, a.Body, text)
		}
	}
	return a
}

// has checks headers, given as names and values in turn. An empty value means none.
func (a answer) has(headers ...string) answer {
	a.t.Helper()
	for pair := range slices.Chunk(headers, 2) {
		if got := a.Header().Get(pair[0]); got != pair[1] {
			a.t.Errorf("%s has %s %q, want %q", a.request, pair[0], got, pair[1])
		}
	}
	return a
}

func (a answer) etag() string { return a.Header().Get("Etag") }
func (a answer) cid() string  { return strings.Trim(a.etag(), `"`) }

func (s *server) get(at string, headers ...string) answer {
	s.t.Helper()
	return s.call("GET", at, "", headers...).expect(http.StatusOK)
}

func (s *server) mkcol(at string) answer {
	s.t.Helper()
	return s.call("MKCOL", at, "").expect(http.StatusCreated)
}

func (s *server) putText(at, text string) answer {
	s.t.Helper()
	return s.call("PUT", at, text, asText...).expect(http.StatusNoContent)
}

func (s *server) putAssertion(at, nquads string) answer {
	return s.call("PUT", at, nquads, asAssertion...)
}

func (s *server) blobCount() int {
	blobs, err := os.ReadDir(filepath.Join(s.dir, "blobs"))
	s.must(err)
	return len(blobs)
}

// verify checks all that is served beneath a path against its ETag and its parent, and returns the files' texts by path.
func (s *server) verify(at path) map[string]string {
	s.t.Helper()
	got := s.get(at.escaped())
	body := got.Body.String()
	if cid, _ := client.CID(strings.NewReader(body)); cid != got.cid() {
		s.t.Fatalf("%s has the ETag %s, but its content %s", at, got.cid(), cid)
	}
	got.has("Content-Length", strconv.Itoa(len(body)))
	current, err := s.store.open(at)
	s.must(err)
	defer current.close()
	if current.kind != kindPackage {
		return map[string]string{at.String(): body}
	}
	dataset, err := rdf.ParseNQuads(strings.NewReader(body))
	s.must(err)
	dataset, err = dataset.Canonicalize(s.t.Context())
	s.must(err)
	if canonical, _ := io.ReadAll(dataset.NQuads()); string(canonical) != body {
		s.t.Fatalf("%s is not canonical:\n%s", at, body)
	}
	texts := map[string]string{}
	for _, member := range current.description.members {
		got.expect(http.StatusOK, string(provMember+" "+member.contentURI()))
		maps.Copy(texts, s.verify(at.child(member.name)))
	}
	return texts
}
