package feed

import (
	"cmp"
	"net/http"
	"slices"

	"webdm/agent/internal/platform/route"
)

// allowOrigin sets the CORS headers, and reports whether r's page may read the answer.
// With no feed, any page may read that there is none.
func allowOrigin(w http.ResponseWriter, r *http.Request, f *feed) bool {
	if f == nil || len(f.Origins) == 0 {
		route.AllowAnyOrigin(w)
		return true
	}
	header, origin := w.Header(), r.Header.Get("Origin")
	header.Add("Vary", "Origin")
	if !slices.Contains(f.Origins, origin) {
		return false
	}
	// A fetch with credentials takes no "*" in any of these.
	header.Set("Access-Control-Allow-Origin", origin)
	header.Set("Access-Control-Allow-Credentials", "true")
	header.Set("Access-Control-Expose-Headers", "ETag, Content-Range, Accept-Ranges")
	return true
}

func (s *Service) preflight(w http.ResponseWriter, r *http.Request) error {
	name := cmp.Or(r.PathValue("feed"), shellOf(r))
	if path := r.PathValue("path"); path != "" {
		name, _, _ = splitFilePath(path)
	}
	f, _ := s.feed(name)
	if !allowOrigin(w, r, f) {
		return foreignPage(r)
	}
	route.AllowPreflight(w, r)
	return nil
}

func foreignPage(r *http.Request) error {
	return route.Errorf(http.StatusForbidden, route.KindForbidden, "a page on %q may not read this feed: add it to the feed's origins", r.Header.Get("Origin"))
}
