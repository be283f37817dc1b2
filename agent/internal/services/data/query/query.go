// Package query reads the query language, and says whether a document matches. It does no I/O.
package query

import (
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/schema"
)

const (
	maxQueryBytes = 16 << 10
	maxParameters = 64
	maxLanguages  = 16
)

// Operation is what a request does, which decides the parameters that it takes.
type Operation uint8

// The operations.
const (
	Browse Operation = iota
	Get
	Store
	Delete
)

// Query is a request's parameters.
type Query struct {
	Selection
	Paging
	// Owner is empty if the request names none.
	Owner string
	// Languages are in order of preference.
	Languages []string
	// Count asks for the total, and Facets for the totals of those fields' values.
	Count  bool
	Facets []*schema.Field
	// MetaOnly leaves the documents out.
	MetaOnly bool

	// repeated is the parameters that paging links repeat, as they came.
	repeated []string
}

// Selection is what is asked of one resource: the primary one, or a related one.
type Selection struct {
	Resource *schema.Resource
	// A document has to pass all Filters and all Searches.
	Filters  []Filter
	Searches []Search
	// Fields is nil for all of them.
	Fields   []*schema.Field
	Sort     []SortKey
	Includes []*Include
}

// SortKey is one criterion of a sort.
type SortKey struct {
	Field      *schema.Field
	Descending bool
}

// Parameter is one pair of a query string.
type Parameter struct {
	Name, Value string
	raw         string
}

// Split reads a query string. url.ParseQuery would drop a pair with a semicolon, and so a filter.
func Split(raw string) ([]Parameter, error) {
	if len(raw) > maxQueryBytes {
		return nil, route.BadRequest("the query has %d bytes, over the limit of %d", len(raw), maxQueryBytes)
	}
	var parameters []Parameter
	for pair := range strings.SplitSeq(raw, "&") {
		if pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		name, badName := url.QueryUnescape(name)
		value, badValue := url.QueryUnescape(value)
		if badName != nil || badValue != nil || !utf8.ValidString(name) || !utf8.ValidString(value) {
			return nil, route.BadRequest("cannot decode %.80q: write a percent sign as %%25, and text in UTF-8", pair)
		}
		if len(parameters) == maxParameters {
			return nil, route.BadRequest("the query has more than %d parameters, which is the limit", maxParameters)
		}
		parameters = append(parameters, Parameter{strings.TrimSpace(name), value, pair})
	}
	return parameters, nil
}

// Parse reads the query string of an operation on resource.
func Parse(resource *schema.Resource, operation Operation, raw string) (*Query, error) {
	parameters, err := Split(raw)
	if err != nil {
		return nil, err
	}
	p := parser{Query: &Query{Selection: Selection{Resource: resource}, Paging: Paging{PerPage: DefaultPerPage}}, operation: operation}
	// Includes come first, since they decide which relationships the others may name.
	for _, includes := range []bool{true, false} {
		for _, parameter := range parameters {
			if strings.EqualFold(parameter.Name, "include") != includes {
				continue
			}
			if err := p.apply(parameter); err != nil {
				return nil, route.BadRequest("cannot use the parameter %.80s: %v", parameter.Name, err)
			}
		}
	}
	for _, parameter := range parameters {
		if !slices.Contains([]string{"page", "startat", "continue", "perpage"}, strings.ToLower(parameter.Name)) {
			p.repeated = append(p.repeated, parameter.raw)
		}
	}
	if len(p.Facets) > 0 && p.intersects {
		return nil, route.BadRequest("cannot count facets together with <intersect>: use count=true")
	}
	return p.Query, p.checkPaging()
}
