package data

import (
	"net"
	"net/http"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/sheet"
)

const (
	// specPath follows the specification. ownPath serves the same documents to the
	// page and the command line, under the rules of the agent's other routes.
	specPath = "/data"
	ownPath  = "/api/v2/data"

	profileLink = `<http://developer.pikselpalette.com/concepts/api/spec.html>;rel="profile"`
	mediaType   = "application/vnd.piksel+json"
)

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const get, post = http.MethodGet, http.MethodPost
	rows := append(s.documentRows(specPath, route.Open), []route.Row{
		{Method: get, Path: "/services/{tenant}", Access: route.Open, Handle: s.getRegistry},
		{Method: get, Path: "/descriptor/raw", Access: route.Open, Handle: s.getDescriptor},
		{Method: post, Path: "/pauth/token", Access: route.Open, Handle: s.postPassword, MaxBody: maxLoginBytes, Audit: "logged in"},
		{Method: post, Path: "/oauth/token", Access: route.Open, Handle: s.postGrant, MaxBody: maxLoginBytes, Audit: "logged in"},
		{Method: get, Path: "/pauth/tenants", Access: route.SignedIn, Handle: s.getTenants},
		{Method: get, Path: "/pauth/access", Access: route.SignedIn, Handle: s.getAccess},
	}...)
	for i := range rows {
		rows[i].Origins, rows[i].Handle = route.AnyOrigin, s.overHTTPS(rows[i].Handle)
	}
	rows = slices.Concat(rows, s.documentRows(ownPath, route.SignedIn), []route.Row{
		{Method: get, Path: ownPath, Access: route.SignedIn, Handle: s.getOverview},
		{Method: get, Path: csvPath + "/{resource}", Access: route.SignedIn, Handle: s.exportCSV},
		{Method: post, Path: csvPath + "/{resource}", Access: route.SignedIn, Handle: s.readCSV, MaxBody: sheet.MaxBytes},
	})
	return route.Service{Name: "data", Rows: rows, WriteError: writeError}
}

func (s *Service) documentRows(prefix string, read route.Access) []route.Row {
	all, some := prefix+"/{resource}", prefix+"/{resource}/{refs:.+}"
	const audit = "changed tenants"
	return []route.Row{
		{Method: http.MethodGet, Path: all, Access: read, Handle: s.browse},
		{Method: http.MethodPost, Path: all, Access: route.SignedIn, Handle: s.post, MaxBody: maxBodyBytes, Audit: audit, AuditAs: route.AuditChange},
		{Method: http.MethodGet, Path: some, Access: read, Handle: s.get},
		{Method: http.MethodPut, Path: some, Access: route.SignedIn, Handle: s.put, MaxBody: maxBodyBytes, Audit: audit, AuditAs: route.AuditChange},
		{Method: http.MethodDelete, Path: some, Access: route.SignedIn, Handle: s.delete, Audit: audit, AuditAs: route.AuditChange},
	}
}

// overHTTPS redirects a token or a login that another machine sends in the clear.
func (s *Service) overHTTPS(handle route.Handler) route.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		authenticated := route.Token(r) != "" || r.Method == http.MethodPost
		if !s.options.RequireHTTPS || !authenticated || route.Secure(r) || route.OnControl(r) || route.Peer(r).IsLoopback() {
			return handle(w, r)
		}
		host := r.Host
		if _, _, err := net.SplitHostPort(host); err != nil && !route.Proxy(r).IsValid() {
			host += ":80"
		}
		w.Header().Set("Location", "https://"+host+route.Mount(r)+r.URL.RequestURI())
		return route.Errorf(http.StatusPermanentRedirect, route.KindForbidden,
			"credentials need HTTPS: use https://%s, or set data.require_https to false on a network that you trust", host)
	}
}

// specError is a failure in the specification's shape.
type specError struct {
	StatusCode int         `json:"statusCode"`
	Error      string      `json:"error"`
	Message    string      `json:"message"`
	Validation *validation `json:"validation,omitempty"`
}

type validation struct {
	Source string   `json:"source"`
	Keys   []string `json:"keys"`
}

func writeError(w http.ResponseWriter, r *http.Request, failure *route.Error) {
	if strings.HasPrefix(r.URL.Path, ownPath) || strings.HasPrefix(r.URL.Path, csvPath) {
		route.WriteError(w, r, failure)
		return
	}
	route.AllowAnyOrigin(w) // Also where no row was reached, as in a 405.
	body := specError{StatusCode: failure.Status, Error: http.StatusText(failure.Status), Message: failure.Message}
	if failure.Field != "" && failure.Status == http.StatusBadRequest {
		body.Validation = &validation{Source: "payload", Keys: []string{failure.Field}}
	}
	_ = route.JSON(w, failure.Status, body)
}
