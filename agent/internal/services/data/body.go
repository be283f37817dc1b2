package data

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
	"webdm/internal/usertext"
)

func checkContentType(header string) error {
	name, parameters, _ := mime.ParseMediaType(header)
	charset := strings.ToLower(parameters["charset"])
	if name != mediaType && name != "application/json" || !slices.Contains([]string{"", "utf-8", "utf8", "us-ascii", "utf-16"}, charset) {
		return route.Errorf(http.StatusUnsupportedMediaType, route.KindUnsupported,
			"cannot read a body of the type %.80q: send UTF-8, with the header Content-Type: %s", header, mediaType)
	}
	return nil
}

// compact checks a body, and gives it without white space.
func compact(body io.Reader) (doc.Value, error) {
	text, err := io.ReadAll(usertext.Reader(body))
	if err != nil {
		return nil, err
	}
	if !utf8.Valid(text) || bytes.IndexByte(text, 0) >= 0 {
		return nil, route.BadRequest("the body is not UTF-8: save it as UTF-8, or as UTF-16 with a byte-order mark")
	}
	if err := route.CheckJSONDepth(text); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	if json.Compact(&out, text) != nil {
		// Only Unmarshal says where the fault is.
		fault, _ := errors.AsType[*json.SyntaxError](json.Unmarshal(text, new(json.RawMessage)))
		return nil, route.BadRequest("cannot read the body as JSON, on line %d: %v", 1+bytes.Count(text[:max(fault.Offset-1, 0)], []byte("\n")), fault)
	}
	return out.Bytes(), nil
}

// readDrafts reads the documents of a store. It passes over meta and linked, so that an answer can be sent back.
func readDrafts(body io.Reader, resource *schema.Resource) (drafts []*schema.Draft, err error) {
	top, err := compact(body)
	if err != nil {
		return nil, err
	}
	misshapen := route.BadRequest(`the body has to be {"%s": [...]}, with at least one document and no other member`, resource.Name)
	var documents doc.Value
	for key, value := range top.Members() {
		switch name := string(key.Text()); {
		case strings.EqualFold(name, resource.Name) && documents == nil:
			documents = value
		case name != "meta" && name != "linked":
			return nil, misshapen
		}
	}
	for document := range documents.Each() {
		if len(drafts) == maxBatch {
			return nil, route.BadRequest("the body has more than %d documents, which is the limit: send them in several requests", maxBatch)
		}
		draft, err := resource.Draft(document)
		if err != nil {
			return nil, invalid(resource, len(drafts), err)
		}
		drafts = append(drafts, draft)
	}
	if drafts == nil {
		return nil, misshapen
	}
	return drafts, nil
}

// invalid is the 400 for one document of a body.
func invalid(resource *schema.Resource, index int, cause error) error {
	path := fmt.Sprintf("%s.%d", resource.Name, index)
	if inField, ok := errors.AsType[*schema.FieldError](cause); ok {
		path, cause = path+"."+inField.Field, inField.Cause
	}
	failure := route.BadRequest("cannot store %s: %v", path, cause)
	failure.Field = path
	return failure
}
