package underlay

import (
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/underlay/rdf"
)

const (
	// largeDataset is the size from which deriving a body takes enough memory to wait for a turn.
	largeDataset = 128 << 10
	// renderingTime keeps a slow reader from holding that turn for ever.
	renderingTime = 2 * time.Minute
	maxPage       = 1000
)

// readPath checks that the caller may read, and gives a 404 for a path that nothing can have.
func (s *Service) readPath(r *http.Request, base string) (path, error) {
	if !s.options.Public && !route.Caller(r).May(route.Content) {
		if err := route.Require(r, route.Read); err != nil {
			return nil, err
		}
	}
	at, err := parsePath(r.URL, base)
	if err != nil {
		return nil, route.NotFound("there is nothing here: %v", err)
	}
	return at, nil
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	at, err := s.readPath(r, prefix)
	if err != nil {
		return err
	}
	// A first look answers most requests for a package without reading its members.
	var seen *entry
	if err := s.store.view(func(t *tree) (err error) { seen, err = t.find(at); return err }); err != nil {
		return err
	}
	format, answered, err := answerFromRecord(w, r, seen)
	if err != nil || answered {
		return err
	}
	if seen.size > largeDataset && (seen.kind == kindPackage || seen.kind == kindAssertion && format != api.NQuads) {
		if err := takeTurn(r.Context(), s.rendering); err != nil {
			return err
		}
		defer s.rendering.Release()
		if seen.size > heavyDataset {
			defer footprint.TightenGC()()
		}
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(renderingTime))
	}
	current, err := s.store.open(at)
	if err != nil {
		return err
	}
	defer current.close()
	if format, answered, err = answerFromRecord(w, r, current.entry); err != nil || answered {
		return err
	}
	return serve(w, r, current, format)
}

// answerFromRecord picks the format, and answers if that takes no body: with a 304, or to HEAD of N-Quads.
func answerFromRecord(w http.ResponseWriter, r *http.Request, e *entry) (format string, answered bool, err error) {
	if format = e.format; e.kind != kindFile {
		w.Header().Set("Vary", "Accept")
		if format, err = negotiate(strings.Join(r.Header.Values("Accept"), ",")); err != nil {
			return "", false, err
		}
	}
	wanted, err := readConditions(r)
	if err == nil {
		err = wanted.checkUnchanged(e)
	}
	switch {
	case err != nil:
		return "", false, err
	case wanted.callerHas(e):
		describeResource(w.Header(), e)
		w.WriteHeader(http.StatusNotModified)
	case r.Method == http.MethodHead && e.kind != kindFile && format == api.NQuads:
		describeResource(w.Header(), e)
		w.Header().Set("Content-Length", strconv.FormatInt(e.size, 10))
	default:
		return format, false, nil
	}
	return format, true, nil
}

func describeResource(header http.Header, e *entry) {
	setValidators(header, e)
	header.Set("Link", typeLink(e.kind))
	header.Set("Cache-Control", "no-cache")
	if e.kind != kindFile {
		// Both formats have one ETag, so a browser would take a 304 as leave to reuse the wrong one.
		header.Set("Cache-Control", "no-store")
	}
}

func serve(w http.ResponseWriter, r *http.Request, v version, format string) error {
	header := w.Header()
	if v.kind == kindFile {
		describeResource(header, v.entry)
		header.Set("Content-Type", format)
		// ServeContent is here for ranges alone; it would judge these by slightly different rules.
		for _, condition := range []string{"If-Match", "If-None-Match", "If-Modified-Since", "If-Unmodified-Since"} {
			r.Header.Del(condition)
		}
		http.ServeContent(w, r, "", v.modifiedTime(), v.file)
		return nil
	}
	size, write := byteCount(v.size), v.writeContent
	compact := format == api.JSONLD && v.kind == kindPackage && wantsCompact(r)
	switch {
	case compact:
		write = v.description.writeCompact
	case format == api.JSONLD:
		write = v.convertedBy(rdf.ToJSONLD)
	case format == rdfJS:
		write = v.convertedBy(rdf.ToRDFJS)
	}
	if format != api.NQuads {
		// Converting twice gives Content-Length without holding the result.
		size = 0
		if err := write(&size); err != nil {
			return err
		}
	}
	if describeResource(header, v.entry); compact {
		addLinksForUL(header)
	}
	header.Set("Content-Length", strconv.FormatInt(int64(size), 10))
	if r.Method != http.MethodHead {
		header.Set("Content-Type", format)
		_ = write(w) // A body that falls short of its length tells the caller.
	}
	return nil
}

func (v version) convertedBy(newConverter func(io.Writer) io.WriteCloser) func(io.Writer) error {
	return func(w io.Writer) error {
		converter := newConverter(w)
		if err := v.writeContent(converter); err != nil {
			return err
		}
		return converter.Close()
	}
}

type byteCount int64

func (c *byteCount) Write(p []byte) (int, error) {
	*c += byteCount(len(p))
	return len(p), nil
}

// list describes a resource in plain JSON, with one page of its members.
func (s *Service) list(w http.ResponseWriter, r *http.Request) error {
	at, err := s.readPath(r, listingPrefix)
	if err != nil {
		return err
	}
	limit, err := route.QueryInt(r, "limit", maxPage, 1, maxPage)
	if err != nil {
		return err
	}
	listing := api.ResourceListing{Members: []api.Resource{}, Public: s.options.Public}
	err = s.store.view(func(t *tree) error {
		e, err := t.find(at)
		if err != nil {
			return err
		}
		if listing.Resource = e.resource(); e.kind != kindPackage {
			return nil
		}
		for member, err := range t.scan(memberKey(e.id, ""), memberKey(e.id, r.URL.Query().Get("after")+"\x00")) {
			if err != nil {
				return err
			}
			if len(listing.Members) == limit {
				listing.Next = listing.Members[limit-1].Name
				break
			}
			listing.Members = append(listing.Members, member.resource())
		}
		return nil
	})
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, listing)
}
