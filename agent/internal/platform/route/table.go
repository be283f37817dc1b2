package route

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gorilla/mux"
)

// resource is the rows of one path.
type resource struct {
	service *Service
	tally   *tally
	rows    map[string]*Row
	// pattern is nil for a path with no variable, and prefix is the text before the first one.
	pattern *mux.Route
	prefix  string
}

func (r *resource) row(method string) *Row {
	row := r.rows[method]
	if row == nil && method == http.MethodHead {
		return r.rows[http.MethodGet]
	}
	return row
}

func (r *resource) allow() string {
	methods := slices.Collect(maps.Keys(r.rows))
	if r.rows[http.MethodGet] != nil && r.rows[http.MethodHead] == nil {
		methods = append(methods, http.MethodHead)
	}
	slices.Sort(methods)
	return strings.Join(methods, ", ")
}

// table finds a path's resource: a literal one first, then templates in the order given.
type table struct {
	byPath    map[string]*resource
	templates []*resource
	tallies   []*tally
}

var levels = []Access{Open, SignedIn, Read, Packages, Publish, Pin, Content, Admin}

func newTable(services []Service) (*table, error) {
	t := &table{byPath: map[string]*resource{}}
	router := mux.NewRouter()
	for _, service := range services {
		if service.WriteError == nil {
			service.WriteError = WriteError
		}
		t.tallies = append(t.tallies, &tally{service: service.Name})
		for _, row := range service.Rows {
			if err := t.add(router, &service, &row); err != nil {
				return nil, fmt.Errorf("internal error: route %s %s %w", row.Method, row.Path, err)
			}
		}
	}
	return t, nil
}

func (t *table) add(router *mux.Router, service *Service, row *Row) error {
	if !slices.Contains(levels, row.Access) {
		return fmt.Errorf("has no access level, but %q", row.Access)
	}
	found := t.byPath[row.Path]
	if found == nil {
		found = &resource{service: service, tally: t.tallies[len(t.tallies)-1], rows: map[string]*Row{}}
		if prefix, _, isTemplate := strings.Cut(row.Path, "{"); isTemplate {
			found.prefix, found.pattern = prefix, router.Path(row.Path)
			if err := found.pattern.GetError(); err != nil {
				return fmt.Errorf("is malformed: %w", err)
			}
			t.templates = append(t.templates, found)
		}
		t.byPath[row.Path] = found
	}
	if found.service != service || found.rows[row.Method] != nil {
		return fmt.Errorf("is already served by %s", found.service.Name)
	}
	if row.MaxBody == 0 {
		row.MaxBody = DefaultMaxBody
	}
	found.rows[row.Method] = row
	return nil
}

// find returns r's resource and the values of its variables. It never cleans
// the path, so there is nothing to redirect for.
func (t *table) find(r *http.Request) (*resource, map[string]string) {
	path := r.URL.Path
	if len(path) > 1 {
		path = strings.TrimSuffix(path, "/")
	}
	if found := t.byPath[path]; found != nil && found.pattern == nil {
		return found, nil
	}
	probe := &http.Request{URL: &url.URL{Path: path}}
	for _, candidate := range t.templates {
		if !strings.HasPrefix(path, candidate.prefix) {
			continue
		}
		var match mux.RouteMatch
		if candidate.pattern.Match(probe, &match) {
			return candidate, match.Vars
		}
	}
	return nil, nil
}
