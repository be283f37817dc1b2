package jsonld

import "strings"

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

// schemeLength counts the colon too, and is 0 for a relative reference.
func schemeLength(iri string) int {
	for i := range len(iri) {
		switch c := iri[i]; {
		case c == ':' && i > 0:
			return i + 1
		case !isLetter(c) && (i == 0 || (c < '0' || c > '9') && c != '+' && c != '-' && c != '.'):
			return 0
		}
	}
	return 0
}

func isAbsolute(iri string) bool { return schemeLength(iri) > 0 }

func isBlank(id string) bool { return strings.HasPrefix(id, "_:") }

// isIRI is stricter than isAbsolute, for the places where the algorithms refuse what is no IRI.
func isIRI(iri string) bool { return isAbsolute(iri) && !strings.ContainsAny(iri, " \t\r\n") }

// reference is the five parts of RFC 3986, each with its delimiter, so that an empty part differs from a missing one.
// net/url will not do: it percent-encodes accents, and gives a base such as urn:a/b no path.
type reference struct{ scheme, authority, path, query, fragment string }

func splitReference(text string) (r reference) {
	if i := strings.IndexByte(text, '#'); i >= 0 {
		text, r.fragment = text[:i], text[i:]
	}
	if i := strings.IndexByte(text, '?'); i >= 0 {
		text, r.query = text[:i], text[i:]
	}
	length := schemeLength(text)
	if r.scheme, r.path = text[:length], text[length:]; strings.HasPrefix(r.path, "//") {
		end := 2 + strings.IndexByte(r.path[2:]+"/", '/')
		r.authority, r.path = r.path[:end], r.path[end:]
	}
	return r
}

// resolve follows RFC 3986, section 5.2. It leaves an absolute IRI as it is, and any other if there is no base.
func resolve(base, relative string) string {
	if base == "" || isAbsolute(relative) {
		return relative
	}
	b, r := splitReference(base), splitReference(relative)
	switch {
	case r.authority != "":
		b.authority, b.path = r.authority, removeDotSegments(r.path)
	case r.path == "":
		if r.query == "" {
			r.query = b.query
		}
	case r.path[0] == '/':
		b.path = removeDotSegments(r.path)
	case b.authority != "" && b.path == "":
		b.path = removeDotSegments("/" + r.path)
	default:
		b.path = removeDotSegments(b.path[:strings.LastIndexByte(b.path, '/')+1] + r.path)
	}
	return b.scheme + b.authority + b.path + r.query + r.fragment
}

func removeDotSegments(path string) string {
	var kept []string
	for path != "" {
		// A segment, with the slash before it.
		end := len(path)
		if i := strings.IndexByte(path[1:], '/'); i >= 0 {
			end = i + 1
		}
		segment := path[:end]
		switch path = path[end:]; segment {
		case ".", "..":
			path = strings.TrimPrefix(path, "/")
		case "/.", "/..":
			if segment == "/.." && len(kept) > 0 {
				kept = kept[:len(kept)-1]
			}
			if path == "" {
				path = "/"
			}
		default:
			kept = append(kept, segment)
		}
	}
	return strings.Join(kept, "")
}

// relativeTo says what a value may be relative to.
type relativeTo uint8

const (
	toVocabulary relativeTo = 1 << iota
	toBase
)

// expandIRI is section 5.2, with "" for null. While a context is read, pending has the terms that it has yet to define.
func (x *expander) expandIRI(active *context, value string, relative relativeTo, pending *definer) string {
	switch {
	case isKeyword(value):
		return value
	case isReserved(value):
		return ""
	}
	pending.need(value)
	if definition := active.term(value); definition != nil && relative&toVocabulary != 0 {
		active.checkNotShadowed(value, definition)
		return definition.iri
	}
	if prefix, suffix, found := strings.Cut(value, ":"); found && prefix != "" {
		if prefix == "_" || strings.HasPrefix(suffix, "//") {
			return value
		}
		pending.need(prefix)
		if definition := active.term(prefix); definition != nil && definition.iri != "" && definition.isPrefix {
			return x.made(definition.iri + suffix)
		}
		if isAbsolute(value) {
			return value
		}
	}
	switch {
	case relative&toVocabulary != 0 && active.vocabulary != "":
		active.checkNotShadowed(value, nil)
		return x.made(active.vocabulary + value)
	case relative&toBase != 0:
		x.made(active.base) // All of it is read, however little of it is kept.
		return resolve(active.base, value)
	}
	return value
}
