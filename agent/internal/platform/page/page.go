// Package page serves the web page's files and the API's description. It reads only what is embedded in the
// binary.
package page

import (
	"bytes"
	"compress/gzip"
	"html"
	"io"
	"io/fs"
	"net/http"
	"path"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/web"
)

// policy lets the page load nothing from elsewhere but the Snap Store's pictures.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; manifest-src 'self'; " +
	"img-src 'self' https://dashboard.snapcraft.io; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

var contentTypes = map[string]string{
	".html":        "text/html; charset=utf-8",
	".js":          "text/javascript; charset=utf-8",
	".css":         "text/css; charset=utf-8",
	".svg":         "image/svg+xml",
	".png":         "image/png",
	".webmanifest": "application/manifest+json",
	".yaml":        "application/yaml",
}

// Routes lists the rows. A request for / that asks for packages goes to listPackages.
func Routes(listPackages route.Handler) route.Service {
	home := func(w http.ResponseWriter, r *http.Request) error {
		if query := r.URL.Query(); query.Has("types") || query.Has("installed_only") {
			return listPackages(w, r)
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "no-referrer")
		if mount := route.Mount(r); mount != "" {
			return serveMounted(w, r, mount)
		}
		return serve(w, r, "index.html")
	}
	asset := func(w http.ResponseWriter, r *http.Request) error {
		return serve(w, r, r.PathValue("file"))
	}
	description := func(w http.ResponseWriter, r *http.Request) error { return serve(w, r, "openapi.yaml") }
	return route.Service{Name: "page", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/", Access: route.Open, Handle: home},
		{Method: http.MethodGet, Path: "/assets/{file}", Access: route.Open, Handle: asset},
		{Method: http.MethodGet, Path: "/api/openapi.yaml", Access: route.Open, Handle: description, Origins: route.AnyOrigin},
	}}
}

// serve sends a file gzipped, as it is embedded, and unpacks it for the rare client that wants it plain.
func serve(w http.ResponseWriter, r *http.Request, name string) error {
	body, err := fs.ReadFile(web.Gzipped(), name+".gz")
	if err != nil {
		return route.NotFound("the page has no file %q: reload it", name)
	}
	if route.AcceptsGzip(r) {
		w.Header().Set("Content-Encoding", "gzip")
	} else if body, err = gunzip(body); err != nil {
		return err
	}
	w.Header().Set("Vary", "Accept-Encoding")
	// A part is named by the hash of its content.
	if strings.HasPrefix(name, "part-") {
		w.Header().Set("Cache-Control", "public, max-age=31536000, immutable")
	}
	route.Tag(contentTypes[path.Ext(name)], body).Serve(w, r)
	return nil
}

// serveMounted spells the page's links out, since relative ones lead astray from /webdm without its slash.
func serveMounted(w http.ResponseWriter, r *http.Request, mount string) error {
	packed, _ := fs.ReadFile(web.Gzipped(), "index.html.gz")
	body, err := gunzip(packed)
	if err == nil {
		body = bytes.ReplaceAll(body, []byte(`"assets/`), []byte(`"`+html.EscapeString(mount)+"/assets/"))
		route.Tag(contentTypes[".html"], body).Serve(w, r)
	}
	return err
}

func gunzip(packed []byte) ([]byte, error) {
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(reader)
}
