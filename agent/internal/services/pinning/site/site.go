// Package site serves archives as web sites. It only reads the archives that it is given, and opens no port.
package site

import (
	"fmt"
	"net"
	"net/http"
	"net/url"
	"path"
	"strings"

	"golang.org/x/net/http/httpguts"

	"webdm/agent/internal/services/pinning/drive"
	"webdm/agent/internal/services/pinning/merkle"
)

// Archive is what a site is made from.
type Archive interface {
	Key() merkle.Key
	// Drive may be nil. While listed is false, more names are on their way.
	Drive() (files *drive.Drive, listed bool)
}

// Handler picks an archive by the path's first segment on the device's own
// hosts, and by Host on all others. Both lookups return nil for no archive.
type Handler struct {
	IsOwnHost func(host string) bool
	ByName    func(name string) Archive
	ByDomain  func(domain string) Archive
}

func (h Handler) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-cache")
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "A pinned site can only be read.", http.StatusMethodNotAllowed)
		return
	}
	wanted := path.Clean("/" + r.URL.Path)
	if !h.IsOwnHost(r.Host) {
		if archive := h.ByDomain(Hostname(r.Host)); archive != nil {
			serve(w, r, archive, wanted)
		} else {
			http.Error(w, "No site is pinned under this host name. Add it to a pin's domains.", http.StatusMisdirectedRequest)
		}
		return
	}
	name, rest, _ := strings.Cut(wanted[1:], "/")
	switch archive := h.ByName(strings.ToLower(name)); {
	case archive == nil:
		http.Error(w, "No site is pinned under this name. A pin named NAME is at /NAME/.", http.StatusNotFound)
	case rest == "" && !endsInSlash(r):
		redirectToFolder(w, r)
	default:
		serve(w, r, archive, "/"+rest)
	}
}

// Hostname returns a Host header's name or address alone, in lower case.
func Hostname(host string) string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	return strings.ToLower(strings.Trim(host, "[]."))
}

func serve(w http.ResponseWriter, r *http.Request, archive Archive, wanted string) {
	if wanted == "/.well-known/dat" {
		w.Header().Set("Content-Type", plainText)
		_, _ = fmt.Fprintf(w, "dat://%s/\nTTL=3600", archive.Key().Hex())
		return
	}
	files, listed := archive.Drive()
	if files == nil {
		notHereYet(w)
		return
	}
	manifest := files.Manifest()
	if manifest.Pending { // Its web_root may hide the rest.
		notHereYet(w)
		return
	}
	if policy := strings.Join(strings.Fields(manifest.ContentSecurityPolicy), " "); policy != "" && httpguts.ValidHeaderFieldValue(policy) {
		w.Header().Set("Content-Security-Policy", policy)
	}
	serveFirst := func(names ...string) bool {
		for _, name := range names {
			if file, found := files.File(name); found {
				serveFile(w, r, archive.Key(), files, name, file)
				return true
			}
		}
		return false
	}
	root, fallback := path.Clean("/"+manifest.WebRoot), path.Clean("/"+manifest.FallbackPage)
	name := path.Join(root, wanted)
	switch isFolder := files.IsFolder(name); {
	case !endsInSlash(r) && serveFirst(name):
	case isFolder && !endsInSlash(r):
		redirectToFolder(w, r)
	case isFolder && serveFirst(path.Join(name, "index.html"), path.Join(name, "index.md")):
	case !endsInSlash(r) && serveFirst(name+".html"):
	case !listed:
		notHereYet(w)
	case isFolder:
		serveListing(w, wanted, files.List(name))
	case serveFirst(path.Join(root, fallback), fallback):
	default:
		http.Error(w, "The archive has no such file.", http.StatusNotFound)
	}
}

func endsInSlash(r *http.Request) bool { return r.URL.Path == "" || strings.HasSuffix(r.URL.Path, "/") }

// redirectToFolder is relative, so that no path can make it lead to another host.
func redirectToFolder(w http.ResponseWriter, r *http.Request) {
	target := "./" + url.PathEscape(path.Base(r.URL.Path)) + "/"
	if r.URL.RawQuery != "" {
		target += "?" + r.URL.RawQuery
	}
	w.Header().Set("Location", target)
	w.WriteHeader(http.StatusFound)
}

func notHereYet(w http.ResponseWriter) {
	w.Header().Set("Retry-After", "5")
	http.Error(w, "This part of the archive has not reached the device yet. Try again soon.", http.StatusServiceUnavailable)
}
