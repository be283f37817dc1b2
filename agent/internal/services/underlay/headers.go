package underlay

import (
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

const (
	underlayNamespace = "http://underlay.org/ns#"
	maxMediaTypeBytes = 255
	// rdfJS is a third format of RDF, which the specification lacks and ul has.
	rdfJS = "application/json"

	kindUnsupportedMediaType, kindNotAcceptable = "unsupported-media-type", "not-acceptable"
)

// representation is what a request's headers say of its body.
type representation struct {
	kind api.ResourceKind
	// format is a file's Content-Type as sent, and else one of the RDF media types.
	format string
	// self is the canonical label of a package's subject.
	self string
	// isLDP is set where the type was given as ul gives it.
	isLDP bool
}

// kindOfClass also knows the LDP classes, which the first Underlay clients send.
func kindOfClass(class string) api.ResourceKind {
	switch class {
	case underlayNamespace + "File", ldpFile.Value():
		return kindFile
	case underlayNamespace + "Assertion", ldpDataset.Value():
		return kindAssertion
	case underlayNamespace + "Package", ldpContainer.Value():
		return kindPackage
	}
	return ""
}

func typeLink(kind api.ResourceKind) string {
	switch kind {
	case kindFile:
		return "<" + underlayNamespace + `File>; rel="type"`
	case kindAssertion:
		return "<" + underlayNamespace + `Assertion>; rel="type"`
	}
	return "<" + underlayNamespace + `Package>; rel="type", <#` + selfLabel + `>; rel="self"`
}

func readRepresentation(header http.Header) (as representation, err error) {
	if err := as.readLinks(strings.Join(header.Values("Link"), ",")); err != nil {
		return as, err
	}
	if header.Get("Content-Range") != "" {
		return as, route.BadRequest("a part of a resource cannot be written: send all of it, without Content-Range")
	}
	if coding := header.Get("Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		return as, route.Errorf(http.StatusUnsupportedMediaType, kindUnsupportedMediaType, "the Content-Encoding %.40q is not supported: send the body as it is", coding)
	}
	if as.format = header.Get("Content-Type"); as.format == "" {
		return as, route.BadRequest("the Content-Type header is missing: give a file's media type, or %s or %s", api.NQuads, api.JSONLD)
	}
	bare, err := parseMediaType(as.format)
	if as.kind == kindFile {
		return as, err
	}
	if bare != api.NQuads && bare != api.JSONLD && (bare != rdfJS || !as.isLDP) {
		return as, route.Errorf(http.StatusUnsupportedMediaType, kindUnsupportedMediaType,
			"RDF cannot be sent as %.80q: use %s or %s", as.format, api.NQuads, api.JSONLD)
	}
	as.format = bare
	return as, nil
}

func (as *representation) readLinks(field string) error {
	links, ok := parseLinks(field)
	if !ok {
		return route.BadRequest("cannot read the Link header: write it as %s", typeLink(kindFile))
	}
	var selves []string
	for _, link := range links {
		if link.relation == "self" {
			selves = append(selves, link.target)
		}
		if kind := kindOfClass(link.target); link.relation == "type" && kind != "" {
			if as.kind != "" && as.kind != kind {
				return route.BadRequest("the Link header names two types, %s and %s: give one", as.kind, kind)
			}
			as.kind, as.isLDP = kind, !strings.HasPrefix(link.target, underlayNamespace)
		}
	}
	if as.kind == "" {
		return route.BadRequest("a Link header must give the type: %s, or the same with Assertion or Package", typeLink(kindFile))
	}
	if selves = slices.Compact(selves); len(selves) == 1 {
		if number, ok := strings.CutPrefix(selves[0], "#c14n"); ok && number != "" && strings.Trim(number, "0123456789") == "" {
			as.self = selves[0][1:]
		}
	}
	return nil
}

func parseMediaType(text string) (bare string, err error) {
	bare, _, err = mime.ParseMediaType(text)
	unprintable := func(r rune) bool { return r < ' ' && r != '\t' || r > '~' }
	if err != nil || !strings.Contains(bare, "/") || len(text) > maxMediaTypeBytes || strings.ContainsFunc(text, unprintable) {
		return "", route.BadRequest("%.80q is not a media type such as text/plain, in at most %d ASCII characters", text, maxMediaTypeBytes)
	}
	return bare, nil
}

// splitOutside cuts a header at each separator that is not within quotes or angle brackets, and drops empty parts.
func splitOutside(field string, separator byte) (parts []string) {
	start, closer := 0, byte(0)
	for i := 0; i <= len(field); i++ {
		switch {
		case i == len(field) || closer == 0 && field[i] == separator:
			if part := strings.TrimSpace(field[start:i]); part != "" {
				parts = append(parts, part)
			}
			start = i + 1
		case closer == '"' && field[i] == '\\' && i+1 < len(field):
			i++
		case closer != 0:
			if field[i] == closer {
				closer = 0
			}
		case field[i] == '"':
			closer = '"'
		case field[i] == '<':
			closer = '>'
		}
	}
	return parts
}

// cutParameter splits one item of a list into its value and the first parameter of that name.
func cutParameter(item, name string) (value, parameter string) {
	for i, part := range splitOutside(item, ';') {
		if key, text, _ := strings.Cut(part, "="); i == 0 {
			value = part
		} else if strings.EqualFold(strings.TrimSpace(key), name) {
			return value, strings.Trim(text, "\" \t")
		}
	}
	return value, ""
}

type link struct{ target, relation string }

// parseLinks gives one link for each relation of each target (RFC 8288).
func parseLinks(field string) (links []link, ok bool) {
	for _, item := range splitOutside(field, ',') {
		target, relations := cutParameter(item, "rel")
		if !strings.HasPrefix(target, "<") || !strings.HasSuffix(target, ">") {
			return nil, false
		}
		for relation := range strings.FieldsSeq(strings.ToLower(relations)) {
			links = append(links, link{strings.TrimSpace(target[1 : len(target)-1]), relation})
		}
	}
	return links, true
}

// negotiate picks the RDF format that Accept ranks highest. At equal weights a named type
// beats a wildcard, and then N-Quads wins.
func negotiate(accept string) (string, error) {
	items := splitOutside(accept, ',')
	if len(items) == 0 {
		return api.NQuads, nil
	}
	best, bestWeight, bestPrecision := "", 0.0, 0
	for _, format := range []string{api.NQuads, api.JSONLD} {
		weight, precision := 0.0, 0
		for _, item := range items {
			pattern, quality := cutParameter(item, "q")
			if match := 1 + slices.Index([]string{"*/*", "application/*", format}, strings.ToLower(pattern)); match > precision {
				var err error
				if weight, err = strconv.ParseFloat(quality, 64); err != nil {
					weight = 1
				}
				precision = match
			}
		}
		if weight > bestWeight || weight > 0 && weight == bestWeight && precision > bestPrecision {
			best, bestWeight, bestPrecision = format, weight, precision
		}
	}
	if best == "" && strings.EqualFold(accept, rdfJS) {
		return rdfJS, nil
	}
	if best == "" {
		return "", route.Errorf(http.StatusNotAcceptable, kindNotAcceptable, "this is RDF: accept %s or %s", api.NQuads, api.JSONLD)
	}
	return best, nil
}
