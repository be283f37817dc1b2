package underlay

import (
	"cmp"
	"net/url"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"webdm/agent/internal/platform/route"
)

const maxDepth, maxNameBytes = 32, 255

// path is the names from the root down. The root's is empty.
type path []string

// parsePath reads the names after base. It splits before it decodes, so that %2F is never a separator.
func parsePath(address *url.URL, base string) (path, error) {
	segments := strings.Split(strings.TrimSuffix(cmp.Or(address.RawPath, address.EscapedPath()), "/"), "/")
	for i, segment := range segments {
		name, err := url.PathUnescape(segment)
		if err != nil || strings.Contains(name, "/") {
			return nil, route.BadRequest("a name cannot hold a slash, as %.80q does", segment)
		}
		segments[i] = name
	}
	names := path(segments[min(strings.Count(base, "/")+1, len(segments)):])
	return names, names.check()
}

func (p path) check() error {
	if len(p) > maxDepth {
		return route.BadRequest("a path cannot have more than %d names", maxDepth)
	}
	for _, name := range p {
		switch {
		case name == "" || name == "." || name == "..":
			return route.BadRequest(`a name cannot be empty, "." or ".."`)
		case len(name) > maxNameBytes:
			return route.BadRequest("the name %.40q… is over the limit of %d bytes", name, maxNameBytes)
		case !utf8.ValidString(name) || strings.ContainsFunc(name, func(r rune) bool { return r == '/' || unicode.IsControl(r) }):
			return route.BadRequest("the name %q must be UTF-8, with no slash or control character", name)
		}
	}
	return nil
}

func (p path) String() string { return "/" + strings.Join(p, "/") }

func (p path) child(name string) path { return append(slices.Clip(p), name) }

// escaped is the path as in a URI, and empty for the root.
func (p path) escaped() string {
	var text strings.Builder
	for _, name := range p {
		text.WriteString("/" + url.PathEscape(name))
	}
	return text.String()
}
