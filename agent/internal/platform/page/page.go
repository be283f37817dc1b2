// Package page serves the web page's files and the API's description. It reads only what is embedded in the
// binary.
package page

import (
	"bytes"
	"compress/gzip"
	"io/fs"
	"net/http"
	"path"
	"sync"

	"webdm/agent/internal/platform/route"
	"webdm/docs"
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
	assets := map[string]route.Handler{}
	files, _ := fs.ReadDir(web.Files(), ".")
	for _, file := range files {
		assets[file.Name()] = serve(web.Files(), file.Name())
	}
	home := func(w http.ResponseWriter, r *http.Request) error {
		if query := r.URL.Query(); query.Has("types") || query.Has("installed_only") {
			return listPackages(w, r)
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("Referrer-Policy", "no-referrer")
		return assets["index.html"](w, r)
	}
	asset := func(w http.ResponseWriter, r *http.Request) error {
		if handle := assets[r.PathValue("file")]; handle != nil {
			return handle(w, r)
		}
		return route.NotFound("the page has no file %q: reload it", r.PathValue("file"))
	}
	return route.Service{Name: "page", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/", Access: route.Open, Handle: home},
		{Method: http.MethodGet, Path: "/assets/{file}", Access: route.Open, Handle: asset},
		{Method: http.MethodGet, Path: "/api/openapi.yaml", Access: route.Open, Handle: serve(docs.Files(), "openapi.yaml"), Origins: route.AnyOrigin},
	}}
}

// serve keeps a file gzipped from its first use, and reads it afresh for the rare client that wants it plain.
func serve(files fs.FS, name string) route.Handler {
	contentType := contentTypes[path.Ext(name)]
	plain := func() (*route.Tagged, error) {
		body, err := fs.ReadFile(files, name)
		return route.Tag(contentType, body), err
	}
	gzipped := sync.OnceValues(func() (*route.Tagged, error) {
		file, err := plain()
		var packed bytes.Buffer
		writer := gzip.NewWriter(&packed)
		_, _ = writer.Write(file.Body) // A buffer takes everything.
		_ = writer.Close()
		return route.Tag(contentType, packed.Bytes()), err
	})
	return func(w http.ResponseWriter, r *http.Request) error {
		read, packed := plain, route.AcceptsGzip(r)
		if packed {
			read = gzipped
		}
		file, err := read()
		if err != nil {
			return err
		}
		if packed {
			w.Header().Set("Content-Encoding", "gzip")
		}
		w.Header().Set("Vary", "Accept-Encoding")
		file.Serve(w, r)
		return nil
	}
}
