package data

import (
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// parse reads the resource and the query of a request for documents.
func (s *Service) parse(w http.ResponseWriter, r *http.Request, operation query.Operation) (*query.Query, error) {
	route.Describe(r, "")
	resource := s.resources.Resource(r.PathValue("resource"))
	if resource == nil {
		var names []string
		for _, known := range s.resources {
			names = append(names, known.Name)
		}
		return nil, route.NotFound("there is no resource %.80q: use one of %s", r.PathValue("resource"), strings.Join(names, ", "))
	}
	if (operation == query.Store || operation == query.Delete) && !resource.Stored() {
		w.Header().Set("Allow", "GET, HEAD")
		return nil, route.Errorf(http.StatusMethodNotAllowed, route.KindMethodNotAllowed, "%s show the device as it is, and can only be read here", resource.Name)
	}
	if operation != query.Delete && !acceptsJSON(strings.Join(r.Header.Values("Accept"), ",")) {
		return nil, route.Errorf(http.StatusNotAcceptable, route.KindUnsupported, "the answer is %s: add that to the Accept header", mediaType)
	}
	return query.Parse(resource, operation, r.URL.RawQuery)
}

func acceptsJSON(accept string) bool {
	for entry := range strings.SplitSeq(accept, ",") {
		name, parameters, _ := mime.ParseMediaType(entry)
		quality, err := strconv.ParseFloat(parameters["q"], 64)
		if (err != nil || quality > 0) && slices.Contains([]string{mediaType, "application/json", "application/*", "*/*"}, name) {
			return true
		}
	}
	return strings.TrimSpace(accept) == ""
}

// refsInPath gives each ref once, in the order of the request.
func refsInPath(r *http.Request, resource *schema.Resource) (refs []string, err error) {
	listed := strings.Split(r.PathValue("refs"), ",")
	if len(listed) > maxBatch {
		return nil, route.BadRequest("the path names %d refs, over the limit of %d: send them in several requests", len(listed), maxBatch)
	}
	for _, typed := range listed {
		ref, err := resource.ParseRef(typed)
		if err != nil {
			return nil, route.BadRequest("%v", err)
		}
		if !slices.Contains(refs, ref) {
			refs = append(refs, ref)
		}
	}
	return refs, nil
}
