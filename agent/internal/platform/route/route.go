// Package route dispatches every request through one table, which decides who may call what, how large a body
// may be, and which browsers may ask. It touches only the request and its answer.
package route

import (
	"context"
	"net/http"
	"slices"
)

// Access is what a row demands of its caller: a scope, Open or SignedIn.
type Access string

// The levels of access. Scopes of the form "data:TENANT" are checked by their service.
const (
	// Open needs no token. A valid one still shows in Caller.
	Open Access = "open"
	// SignedIn needs a valid token, of any scope.
	SignedIn Access = "signed-in"

	Read     Access = "read"
	Packages Access = "packages"
	Publish  Access = "publish"
	Pin      Access = "pin"
	Content  Access = "content"
	Admin    Access = "admin"
)

// Origins says which web pages may call a row.
type Origins int

const (
	// SameOrigin refuses a change that another site's page asks for.
	SameOrigin Origins = iota
	// AnyOrigin lets every page call the row; the dispatcher answers preflights.
	AnyOrigin
	// OwnOrigins leaves CORS to the handler, and preflights to an OPTIONS row.
	OwnOrigins
)

// DefaultMaxBody is the limit of a row that states none.
const DefaultMaxBody = 1 << 20

// Handler serves a row. It returns an error only before it has written anything;
// an *Error reaches the caller as it is, and any other is logged.
type Handler func(w http.ResponseWriter, r *http.Request) error

// Row is one method of one path.
type Row struct {
	// Method GET serves HEAD too, unless HEAD has a row of its own.
	Method string
	// Path is a gorilla/mux template with no trailing slash, and matches with or
	// without one. Handlers read its variables with Request.PathValue.
	Path    string
	Access  Access
	Handle  Handler
	MaxBody int64
	Origins Origins
	// TakesUploads has the handler read the uploads that a request names with Uploads, and not as its body.
	TakesUploads bool
	// Audit, when set, puts each success in the audit trail, with {variable}
	// replaced from the path. A handler can say more with Describe.
	Audit string
	// AuditAs is the kind of those entries. Without it, that follows from Access.
	AuditAs AuditKind
}

// AuditKind is a part of the audit trail. Entries push out only others of their own kind.
type AuditKind string

// The kinds of audit entry.
const (
	// AuditChange is for snaps, access and the device.
	AuditChange AuditKind = "change"
	// AuditLogin is for logging in and signing out, which a program may do for each write.
	AuditLogin   AuditKind = "login"
	AuditContent AuditKind = "content"
)

func (row *Row) auditKind() AuditKind {
	switch {
	case row.AuditAs != "":
		return row.AuditAs
	case row.Access == Admin || row.Access == Packages:
		return AuditChange
	case row.Access == Open || row.Access == SignedIn:
		return AuditLogin
	}
	return AuditContent
}

// Service is a set of rows that fail in one shape.
type Service struct {
	Name string
	Rows []Row
	// WriteError renders every failure of these rows, the dispatcher's own too.
	// The default is WriteError.
	WriteError func(w http.ResponseWriter, r *http.Request, failure *Error)
	// Ready, when set, is asked before each request; its error becomes a 503.
	Ready func(ctx context.Context) error
}

// Identity is who a request comes from. A nil Identity is anonymous.
type Identity struct {
	// Name is the token's or the account's, for people to read.
	Name string
	// TokenID is empty on the control socket.
	TokenID string
	// Account is set when the token came from a password login.
	Account string
	Scopes  []string
	// Lease is nil on the control socket.
	Lease *Lease
}

// May reports whether the caller has that access. Admin covers every scope,
// and packages covers read.
func (id *Identity) May(access Access) bool {
	switch {
	case access == Open:
		return true
	case id == nil:
		return false
	case access == SignedIn || id.has(Admin) || id.has(access):
		return true
	}
	return access == Read && id.has(Packages)
}

func (id *Identity) has(scope Access) bool { return slices.Contains(id.Scopes, string(scope)) }

// call is what the dispatcher knows of a request that is signed in or audited.
type call struct {
	caller      *Identity
	description string
	uploads     []Upload
	tie
	// signedOut is set once the request has ended its own token, and awaited has the other requests that it ended.
	signedOut bool
	awaited   []chan struct{}
}

func callOf(ctx context.Context) *call {
	current, _ := ctx.Value(callKey{}).(*call)
	return current
}

type (
	callKey    struct{}
	controlKey struct{}
)

// Caller returns who sent r, or nil.
func Caller(r *http.Request) *Identity {
	if current := callOf(r.Context()); current != nil {
		return current.caller
	}
	return nil
}

// Describe replaces the row's Audit text for this request. It must hold no secret.
func Describe(r *http.Request, description string) {
	if current := callOf(r.Context()); current != nil {
		current.description = description
	}
}

// WithControl marks a connection as the control socket's, whose caller is an admin.
func WithControl(ctx context.Context) context.Context {
	return context.WithValue(ctx, controlKey{}, true)
}

// OnControl reports whether r came over the control socket.
func OnControl(r *http.Request) bool { return r.Context().Value(controlKey{}) != nil }

// Require returns the 401 or 403 that the dispatcher would give r on a row with
// that access, for handlers whose demand depends on the request.
func Require(r *http.Request, access Access) error {
	caller := Caller(r)
	switch {
	case caller.May(access):
		return nil
	case caller != nil:
		return Errorf(http.StatusForbidden, KindForbidden, "this needs the %q scope: use a token that has it", access)
	case Token(r) != "":
		return Errorf(http.StatusUnauthorized, KindUnauthorized, "the token is unknown, expired or revoked: pair or log in again")
	}
	return Errorf(http.StatusUnauthorized, KindUnauthorized,
		`this needs a token in the Authorization header: pair with "webdm pair", or make one with "webdm token create"`)
}
