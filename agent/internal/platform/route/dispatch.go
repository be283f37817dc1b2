package route

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"webdm/agent/internal/api"
)

// Guards are what the dispatcher needs from the rest of the agent.
type Guards struct {
	Hosts *Hosts
	Front *Front
	// Identify returns nil for a token that is not valid, and an error when it cannot tell.
	Identify func(ctx context.Context, token string) (*Identity, error)
	// Audit records a change that succeeded.
	Audit func(r *http.Request, caller *Identity, kind AuditKind, description string)
	// Lend, if set, gives the finished upload of that ID, if it belongs to the caller.
	Lend func(r *http.Request, id string) (Upload, error)
	Log  *slog.Logger
}

// Dispatcher serves the rows of every service.
type Dispatcher struct {
	Guards
	table *table
}

// NewDispatcher refuses a row that has no access level or is there twice.
func NewDispatcher(guards Guards, services ...Service) (*Dispatcher, error) {
	table, err := newTable(services)
	return &Dispatcher{Guards: guards, table: table}, err
}

// Shared by all answers, so never appended to. Only the page loosens the policy.
var (
	sandbox = []string{"sandbox"}
	noSniff = []string{"nosniff"}
)

var controlCaller = &Identity{Name: "control socket", Scopes: []string{string(Admin)}}

func (d *Dispatcher) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	header := w.Header()
	header["Content-Security-Policy"] = sandbox
	header["X-Content-Type-Options"] = noSniff
	r, body := guardBody(w, d.Front.receive(r, d.table, d.Hosts))

	found, variables := d.table.find(r)
	if found == nil {
		WriteError(w, r, NotFound("nothing is served at %q: see /api/openapi.yaml, and check that the service is switched on and, behind a proxy, that public_url has its path", r.URL.Path))
		body.linger()
		return
	}
	for name, value := range variables {
		r.SetPathValue(name, value)
	}
	outcome := served
	if err := d.serve(w, r, body, found, variables); err != nil {
		closeIfEnded(w, err)
		if outcome = refused; d.fail(w, r, found.service, err) >= http.StatusInternalServerError {
			outcome = failed
		}
		defer body.linger()
	}
	found.tally.outcomes[outcome].Add(1)
}

func (d *Dispatcher) serve(w http.ResponseWriter, r *http.Request, body *stallGuard, found *resource, variables map[string]string) (err error) {
	defer recoverAs(&err)
	if !OnControl(r) && !d.Hosts.Allows(r.Host) {
		return refuseHost(w, r)
	}
	row := found.row(r.Method)
	if row == nil {
		if answerPreflight(w, r, found) {
			return nil
		}
		w.Header().Set("Allow", found.allow())
		return Errorf(http.StatusMethodNotAllowed, KindMethodNotAllowed, "%s is not allowed here: use %s", r.Method, found.allow())
	}
	if err := d.checkOrigin(w, r, row); err != nil {
		return err
	}
	caller, err := d.identify(r, row)
	if err != nil {
		return err
	}
	if caller == nil && row.Audit == "" {
		return d.admit(w, r, found.service, row)
	}
	current := &call{caller: caller, tie: tie{body: body}}
	if row.Audit != "" {
		current.description = expand(row.Audit, variables)
	}
	err = current.whileValid(w, r, body, func(w http.ResponseWriter, r *http.Request) error { return d.admit(w, r, found.service, row) })
	current.awaitRevoked()
	if err == nil && row.Audit != "" && current.description != "" {
		d.Audit(r, caller, row.auditKind(), current.description)
	}
	return err
}

// identify works out who calls.
func (d *Dispatcher) identify(r *http.Request, row *Row) (*Identity, error) {
	if OnControl(r) {
		return controlCaller, nil
	}
	token := Token(r)
	if token == "" {
		return nil, nil
	}
	caller, err := d.Identify(r.Context(), token)
	if err != nil && row.Access != Open {
		return nil, Unavailable("cannot check the token: %v", err)
	}
	return caller, nil
}

// admit calls the row's handler if the caller may, the service is ready and the body is not too large.
func (d *Dispatcher) admit(w http.ResponseWriter, r *http.Request, service *Service, row *Row) error {
	if err := Require(r, row.Access); err != nil {
		return err
	}
	if ready := service.Ready; ready != nil {
		if err := ready(r.Context()); err != nil {
			return Unavailable("the %s service is not available: %v", service.Name, err)
		}
	}
	if r.Header[api.UploadHeader] != nil {
		return d.handleUploads(w, r, row)
	}
	if r.ContentLength > row.MaxBody {
		return bodyTooLarge(row.MaxBody)
	}
	if r.ContentLength < 0 {
		r.Body = http.MaxBytesReader(w, r.Body, row.MaxBody)
	}
	return row.Handle(w, r)
}

func expand(template string, variables map[string]string) string {
	var pairs []string
	for name, value := range variables {
		pairs = append(pairs, "{"+name+"}", value)
	}
	return strings.NewReplacer(pairs...).Replace(template)
}

func recoverAs(err *error) {
	switch cause := recover(); cause {
	case nil:
	case http.ErrAbortHandler:
		panic(cause)
	default:
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

func (d *Dispatcher) fail(w http.ResponseWriter, r *http.Request, service *Service, err error) (status int) {
	failure := explain(err)
	if failure == errAnswered {
		return failure.Status
	}
	if failure == nil {
		if !errors.Is(err, context.Canceled) {
			// Paths can hold secrets, such as a Dat key, so the log names the service alone.
			d.Log.Error("request failed", "service", service.Name, "method", r.Method, "error", err)
		}
		failure = Errorf(http.StatusInternalServerError, KindInternal, "internal error in the %s service: the agent's log has the cause", service.Name)
	}
	if failure.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="webdm"`)
	}
	if failure.RetryAfter > 0 {
		w.Header().Set("Retry-After", strconv.Itoa(int((failure.RetryAfter+time.Second-1)/time.Second)))
	}
	service.WriteError(w, r, failure)
	return failure.Status
}
