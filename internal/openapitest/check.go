// Package openapitest holds an agent's real answers to docs/openapi.yaml. It is for tests alone, and
// touches nothing but the answers that pass through it.
package openapitest

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"mime"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/getkin/kin-openapi/openapi3"

	"webdm/docs"
)

// operation is one method of one path of the document.
type operation struct {
	// name is such as "GET /api/v2/jobs/{id}".
	name, method string
	path         *regexp.Regexp
	responses    *openapi3.Responses
}

// OpenAPI has no key for two of our methods, so they are read under the keys of two that we never use.
var (
	standIns = strings.NewReplacer("\n    x-upgrade:", "\n    trace:", "\n    x-mkcol:", "\n    connect:")
	methods  = map[string]string{http.MethodTrace: "UPGRADE", http.MethodConnect: "MKCOL"}
)

var variable = regexp.MustCompile(`\\\{\w+\\\}`)

// operations has those with the fewest variables first, which is the order in which they match.
var operations = sync.OnceValue(func() (all []operation) {
	text, _ := fs.ReadFile(docs.Files(), "openapi.yaml")
	document, err := openapi3.NewLoader().LoadFromData([]byte(standIns.Replace(string(text))))
	if err != nil {
		panic("cannot read docs/openapi.yaml: " + err.Error())
	}
	for path, item := range document.Paths.Map() {
		// A variable named path is the only one that spans slashes.
		pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSuffix(path, "/")), `\{path\}`, ".+")
		pattern = variable.ReplaceAllString(pattern, "[^/]+")
		for method, described := range item.Operations() {
			method = cmp.Or(methods[method], method)
			all = append(all, operation{method + " " + path, method, regexp.MustCompile("^" + pattern + "/?$"), described.Responses})
		}
	}
	slices.SortFunc(all, func(a, b operation) int {
		return cmp.Or(strings.Count(a.name, "{")-strings.Count(b.name, "{"), strings.Compare(a.name, b.name))
	})
	return all
})

func find(method, escapedPath string) (operation, bool) {
	for _, candidate := range operations() {
		if candidate.method == method && candidate.path.MatchString(escapedPath) {
			return candidate, true
		}
	}
	return operation{}, false
}

// schemaFor gives the schema that an answer's body has to meet, or nil if the body is not JSON of ours.
func (o operation) schemaFor(status int, contentType string) (*openapi3.Schema, error) {
	response := o.responses.Status(status)
	// A refusal that is listed only to explain it has the body of every other.
	if status >= http.StatusBadRequest && (response == nil || len(response.Value.Content) == 0) {
		response = o.responses.Default()
	}
	mediaType, _, _ := mime.ParseMediaType(contentType)
	switch {
	case response == nil:
		return nil, errors.New("the status is not documented")
	case mediaType == "" && len(response.Value.Content) == 0:
		return nil, nil
	}
	content := response.Value.Content.Get(mediaType)
	switch {
	case content == nil:
		return nil, fmt.Errorf("a body of type %q is not documented", mediaType)
	case content.Schema == nil || !strings.HasSuffix(mediaType, "json"):
		return nil, nil
	}
	return content.Schema.Value, nil
}

var compiledSchemas = new(openapi3.JSONSchema2020Cache)

func checkBody(schema *openapi3.Schema, body []byte) error {
	var value any
	if err := json.Unmarshal(body, &value); err != nil {
		return err
	}
	err := schema.VisitJSON(value, openapi3.VisitAsResponse(), openapi3.EnableFormatValidation(),
		openapi3.EnableJSONSchema2020(), openapi3.WithJSONSchema2020Cache(compiledSchemas))
	return errors.Join(err, checkFields(schema, value, "body"))
}

// checkFields refuses a field that an object's schema does not list, which JSON Schema allows unless told otherwise.
// An object whose schema lists no field at all is free-form.
func checkFields(schema *openapi3.Schema, value any, at string) (err error) {
	parts := partsOf(schema)
	switch value := value.(type) {
	case []any:
		for _, part := range parts {
			for i := 0; part.Items != nil && i < len(value) && err == nil; i++ {
				err = checkFields(part.Items.Value, value[i], fmt.Sprintf("%s[%d]", at, i))
			}
		}
	case map[string]any:
		for name, member := range value {
			if field, allowed := fieldOf(parts, name); !allowed {
				err = errors.Join(err, fmt.Errorf("%s.%s is not documented", at, name))
			} else if field != nil {
				err = errors.Join(err, checkFields(field.Value, member, at+"."+name))
			}
		}
	}
	return err
}

func partsOf(schema *openapi3.Schema) []*openapi3.Schema {
	parts := []*openapi3.Schema{schema}
	for _, part := range slices.Concat(schema.AllOf, schema.AnyOf, schema.OneOf) {
		parts = append(parts, partsOf(part.Value)...)
	}
	return parts
}

func fieldOf(parts []*openapi3.Schema, name string) (field *openapi3.SchemaRef, allowed bool) {
	listsAny := false
	for _, part := range parts {
		if part.Properties[name] != nil {
			return part.Properties[name], true
		}
		listsAny = listsAny || len(part.Properties) > 0
		if more := part.AdditionalProperties; more.Schema != nil || more.Has != nil && *more.Has {
			field, allowed = more.Schema, true
		}
	}
	return field, allowed || !listsAny
}
