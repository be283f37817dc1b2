package underlay

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/platform/route"
)

const kindPreconditionFailed = "precondition-failed"

// conditions is a request's four conditional headers. What is absent or unreadable is zero.
type conditions struct {
	match, noneMatch               []string
	unmodifiedSince, modifiedSince time.Time
}

// readConditions refuses malformed tags, where ignoring them could overwrite another's work.
func readConditions(r *http.Request) (c conditions, err error) {
	c.unmodifiedSince, _ = http.ParseTime(r.Header.Get("If-Unmodified-Since"))
	c.modifiedSince, _ = http.ParseTime(r.Header.Get("If-Modified-Since"))
	if c.match, err = readTags(r.Header, "If-Match"); err != nil {
		return c, err
	}
	if c.noneMatch, err = readTags(r.Header, "If-None-Match"); r.Method == http.MethodGet || r.Method == http.MethodHead {
		return c, nil
	}
	return c, err
}

func readTags(header http.Header, name string) ([]string, error) {
	fields := header.Values(name)
	tags := splitOutside(strings.Join(fields, ","), ',')
	malformed := func(tag string) bool {
		quoted := strings.TrimPrefix(tag, "W/")
		return tag != "*" && (strings.Count(quoted, `"`) != 2 || quoted[0] != '"' || quoted[len(quoted)-1] != '"')
	}
	if len(fields) > 0 && len(tags) == 0 || slices.ContainsFunc(tags, malformed) {
		return tags, route.BadRequest(`%s must be an ETag with its quotation marks, a list of them, or *`, name)
	}
	return tags, nil
}

func (e *entry) etag() string { return `"` + string(e.cid) + `"` }

func matches(tags []string, e *entry) bool {
	return e != nil && (slices.Contains(tags, "*") || slices.Contains(tags, e.etag()))
}

func preconditionFailed(format string, args ...any) error {
	return route.Errorf(http.StatusPreconditionFailed, kindPreconditionFailed, format, args...)
}

// checkUnchanged applies If-Match, or else If-Unmodified-Since. The entry is nil where there is nothing.
func (c conditions) checkUnchanged(e *entry) error {
	switch {
	case c.match != nil && e == nil:
		return preconditionFailed("If-Match was given, but there is nothing here: leave it out to create the resource")
	case c.match != nil && !matches(c.match, e),
		c.match == nil && e != nil && !c.unmodifiedSince.IsZero() && e.modifiedTime().After(c.unmodifiedSince):
		return preconditionFailed("the resource has changed, and has been %s since %s: read it again", e.cid, e.modified)
	}
	return nil
}

func (c conditions) excludes(e *entry) bool {
	return e != nil && (matches(c.noneMatch, e) || slices.Contains(c.noneMatch, "W/"+e.etag()))
}

func (c conditions) checkWrite(e *entry) error {
	if c.excludes(e) {
		return preconditionFailed("the %s %s is here already, which If-None-Match rules out", e.kind, e.cid)
	}
	return c.checkUnchanged(e)
}

// callerHas applies If-None-Match, or else If-Modified-Since.
func (c conditions) callerHas(e *entry) bool {
	if c.noneMatch != nil {
		return c.excludes(e)
	}
	return !c.modifiedSince.IsZero() && !e.modifiedTime().After(c.modifiedSince)
}

func setValidators(header http.Header, e *entry) {
	header.Set("Etag", e.etag())
	header.Set("Last-Modified", e.modifiedTime().UTC().Format(http.TimeFormat))
}
