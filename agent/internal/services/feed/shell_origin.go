package feed

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/feed/pack"
)

type shellKey struct{}

// shellOf names the feed on whose shell's origin r arrived. It is empty on the main port.
func shellOf(r *http.Request) string {
	feed, _ := r.Context().Value(shellKey{}).(string)
	return feed
}

// shellOrigin answers on a shell's port. Its pages run unsandboxed, so it lets through only what a kiosk reads.
type shellOrigin struct {
	service *Service
	feed    string
}

func (o *shellOrigin) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("X-Content-Type-Options", "nosniff")
	if err := o.serve(w, r.WithContext(context.WithValue(r.Context(), shellKey{}, o.feed))); err != nil {
		failure, explained := errors.AsType[*route.Error](err)
		if !explained {
			o.service.options.Log.Error("cannot serve a shell's file", "feed", o.feed, "error", err)
			failure = route.Errorf(http.StatusInternalServerError, route.KindInternal, "internal error in the feed service: the agent's log has the cause")
		}
		route.WriteError(w, r, failure)
	}
}

func beneath(path string, roots ...string) bool {
	return slices.ContainsFunc(roots, func(root string) bool { return path == root || strings.HasPrefix(path, root+"/") })
}

func isFeedPath(path string) bool {
	return slices.ContainsFunc(feedPaths(), func(root feedPath) bool { return beneath(path, root.path) })
}

func isDataPath(path string) bool { return beneath(path, "/data", "/services", "/descriptor") }

// ShellsMayRead reports whether a path of the main port is on each shell's port too.
func ShellsMayRead(path string) bool {
	return isFeedPath(path) || isDataPath(path) || beneath(path, "/files", "/underlay")
}

func (o *shellOrigin) serve(w http.ResponseWriter, r *http.Request) error {
	s := o.service
	if r.Method != http.MethodGet && r.Method != http.MethodHead && r.Method != http.MethodOptions {
		w.Header().Set("Allow", "GET, HEAD, OPTIONS")
		return route.Errorf(http.StatusMethodNotAllowed, route.KindMethodNotAllowed, "a shell's port is only for reading: make changes on the device's main port")
	}
	if isFeedPath(r.URL.Path) && !o.isUpstreamsFeed(r, nil) {
		s.options.Dispatch(w, r)
		return nil
	}
	if !s.options.IsOwnHost(r.Host) {
		return route.Errorf(http.StatusMisdirectedRequest, route.KindUnknownHost,
			"this device does not answer to the name %q: use its address, or add the name to the allowed_hosts setting", r.Host)
	}
	record, err := s.shellRecord(o.feed)
	if err != nil || record.current() == nil {
		return cmp.Or(err, noShell(o.feed))
	}
	name := strings.TrimPrefix(r.URL.Path, "/")
	if o.isUpstreamsFeed(r, record.current()) {
		r.URL = &url.URL{Path: piletPath, RawQuery: r.URL.RawQuery}
		s.options.Dispatch(w, r)
		return nil
	}
	if name == detourName {
		return o.serveDetour(w, r)
	}
	if served, err := o.serveOwn(w, r, record, name); served || err != nil {
		return err
	}
	return o.serveOther(w, r, record.current(), name)
}

// isUpstreamsFeed reports whether r has the path by which the shell found its feed when both were on one server.
func (o *shellOrigin) isUpstreamsFeed(r *http.Request, current *shellVersion) bool {
	f, err := o.service.feed(o.feed)
	if err != nil || f.Upstream.URL == "" {
		return false
	}
	theirs, err := url.Parse(f.Upstream.URL)
	if err != nil {
		return false
	}
	wanted, asked := strings.Trim(theirs.Path, "/"), strings.Trim(r.URL.Path, "/")
	return wanted != "" && (asked == wanted || current != nil && current.Home+asked == wanted)
}

// paths gives where a version may keep the file that a request names.
func (v *shellVersion) paths(name string) []string {
	return slices.Compact([]string{v.Home + strings.TrimPrefix(name, v.Mount), name})
}

// serveOwn answers with a file of the current version or else, for a page that was opened earlier, of another.
func (o *shellOrigin) serveOwn(w http.ResponseWriter, r *http.Request, record *shell, name string) (bool, error) {
	current := record.current()
	if name == "" && current.Mount != "" {
		http.Redirect(w, r, (&url.URL{Path: "/" + current.Mount, RawQuery: r.URL.RawQuery}).String(), http.StatusFound)
		return true, nil
	}
	names := []string{name}
	if name == "" || strings.HasSuffix(name, "/") {
		names = []string{name + indexPage}
	} else if path.Ext(name) == "" { // Static site builders write a route in either way.
		names = append(names, name+".html", name+"/"+indexPage)
	}
	for _, name := range names {
		if served, err := o.serveFrom(w, r, current, name); served || err != nil {
			return served, err
		}
	}
	if path.Ext(name) == "" || pack.MediaType(name) == pack.HTML {
		return false, nil
	}
	for at := range slices.Backward(record.Versions) {
		if other := &record.Versions[at]; other != current {
			if served, err := o.serveFrom(w, r, other, name); served || err != nil {
				return served, err
			}
		}
	}
	return false, nil
}

func (o *shellOrigin) serveFrom(w http.ResponseWriter, r *http.Request, version *shellVersion, name string) (bool, error) {
	s := o.service
	for _, within := range version.paths(name) {
		file, err := s.openFile(o.feed, version.folder()+"/"+within)
		if err != nil {
			return false, err
		}
		if file == nil {
			continue
		}
		defer s.handles.release(file)
		// A name does not say whether the next version reuses it, so browsers ask each time.
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("Content-Type", pack.MediaType(name))
		if pack.MediaType(name) == pack.HTML {
			return true, o.servePage(w, r, file)
		}
		serveFile(w, r, file.File, file.content)
		return true, nil
	}
	return false, nil
}

// serveOther answers for a path at which the shell has no file: the device's content, a route of the app, or nothing.
func (o *shellOrigin) serveOther(w http.ResponseWriter, r *http.Request, current *shellVersion, name string) error {
	s := o.service
	opensPage := strings.HasPrefix(r.Header.Get("Accept"), "text/html")
	isRoute := !pack.IsAsset(name) && (opensPage || path.Ext(name) == "") && !beneath(r.URL.Path, "/api")
	if dest := r.Header.Get("Sec-Fetch-Dest"); dest != "" && dest != "document" && dest != "iframe" && dest != "empty" {
		isRoute = false
	}
	// An app may have a route such as /services/haircut, and a mirrored one a file such as /data/menu.json.
	if isRoute && (!ShellsMayRead(r.URL.Path) || opensPage && !beneath(r.URL.Path, "/underlay")) {
		_, err := o.serveFrom(w, r, current, indexPage)
		return err
	}
	if !beneath(r.URL.Path, "/underlay") && o.fetches(r, current, name) {
		if served, err := o.serveFrom(w, r, current, name); served || err != nil {
			return err
		}
	}
	switch {
	case isDataPath(r.URL.Path):
		// With an admin's token these would show every tenant, and the device's own facts.
		for _, header := range []string{"Authorization", "Authentication", "Upgrade"} {
			r.Header.Del(header)
		}
	case !ShellsMayRead(r.URL.Path):
		return route.NotFound("the shell has no file %.300q", r.URL.Path)
	}
	s.options.Dispatch(w, r)
	return nil
}

// fetches has a mirror fetch a file that the copy of its shell lacks, and reports whether the copy now has it.
func (o *shellOrigin) fetches(r *http.Request, current *shellVersion, name string) bool {
	f, err := o.service.feed(o.feed)
	if err != nil || f.mirror == nil || !current.Mirrored || !pack.IsAsset(name) || o.isPiletsFile(name) {
		return false
	}
	return slices.ContainsFunc(current.paths(name), func(within string) bool { return f.mirror.fetchMissing(r.Context(), current.folder()+"/"+within) })
}

// isPiletsFile tells the feed's links from files that a shell keeps in a folder named "files".
func (o *shellOrigin) isPiletsFile(name string) (found bool) {
	rest, within := strings.CutPrefix("/"+name, filesPath)
	if !within || strings.HasPrefix(rest, feedMark) || strings.HasPrefix(rest, copyMark) || strings.HasPrefix(rest, "@") {
		return within
	}
	first, _, _ := strings.Cut(rest, "/")
	_ = o.service.view(api.DefaultFeed, func(records *shelf) error {
		p, err := records.pilet(first)
		found = len(p.Versions) > 0
		return err
	})
	return found
}
