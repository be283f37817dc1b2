package feed_test

import (
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"webdm/agent/internal/agenttest"
)

// origin is a plain web server that plays an upstream, for the faults that a real feed cannot be made to show.
type origin struct {
	*httptest.Server
	mu       sync.Mutex
	handlers map[string]http.HandlerFunc
	// heard holds "PATH AUTHORIZATION" for each request.
	heard []string
}

func newOrigin(t *testing.T, serve func(http.Handler) *httptest.Server) *origin {
	o := &origin{handlers: map[string]http.HandlerFunc{}}
	o.Server = serve(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		o.mu.Lock()
		o.heard = append(o.heard, r.URL.Path+" "+r.Header.Get("Authorization"))
		handler := o.handlers[r.URL.Path]
		o.mu.Unlock()
		if handler == nil {
			handler = http.NotFound
		}
		handler(w, r)
	}))
	t.Cleanup(func() {
		o.CloseClientConnections()
		o.Close()
	})
	return o
}

func (o *origin) handle(path string, handler http.HandlerFunc) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.handlers[path] = handler
}

func text(body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, body) }
}

func status(code int) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
}

func hang(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// pilet serves an entry file at /NAME/VERSION/index.js, and returns its item. Each of more is a further field.
func (o *origin) pilet(name, version, code string, more ...string) string {
	sum, path := sha256.Sum256([]byte(code)), "/"+name+"/"+version+"/index.js"
	o.handle(path, text(code))
	return fmt.Sprintf(`{"name": %q, "version": %q, "spec": "v2", "link": %q, %s}`, name, version, path,
		strings.Join(append([]string{`"integrity": "sha256-` + base64.StdEncoding.EncodeToString(sum[:]) + `"`}, more...), ", "))
}

func (o *origin) list(items ...string) {
	o.handle("/feed", text(`{"items": [`+strings.Join(items, ",")+`]}`))
}

// asked counts the requests whose path and credentials hold part.
func (o *origin) asked(part string) int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return strings.Count(strings.Join(o.heard, "\n"), part)
}

const mirrored = defaultFeed + "/mirror"

func (d device) mirror(upstream string, more ...string) {
	d.t.Helper()
	d.admin(http.MethodPut, "mirror", `{`+strings.Join(append(more, fmt.Sprintf(`"upstream": %q`, upstream)), ", ")+`}`).Expect(http.StatusOK)
}

func (d device) sync() agenttest.Answer {
	d.t.Helper()
	return d.admin(http.MethodPost, "mirror/sync", "")
}
