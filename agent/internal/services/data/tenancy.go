package data

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

const (
	scopePrefix  = "data:"
	dynamicScope = scopePrefix + "*"
)

// assignments are the tenants in which a caller may work.
type assignments struct {
	static []string
	// dynamic covers any one tenant that a request names; an admin has them all at once.
	dynamic, admin bool
}

func assignmentsOf(caller *route.Identity) (held assignments) {
	if caller == nil {
		return held
	}
	held.admin = caller.May(route.Admin)
	for _, scope := range caller.Scopes {
		if tenant, isData := strings.CutPrefix(scope, scopePrefix); scope == dynamicScope {
			held.dynamic = true
		} else if isData {
			held.static = append(held.static, tenant)
		}
	}
	return held
}

func (a assignments) cover(owner string) bool {
	return a.admin || a.dynamic || slices.Contains(a.static, owner)
}

func forbidden(format string, args ...any) error {
	return route.Errorf(http.StatusForbidden, route.KindForbidden, format, args...)
}

func needsOwner() error {
	return route.BadRequest("a token with the scope %s works in one tenant at a time: name it with owner=TENANT", dynamicScope)
}

// readable gives the owners whose documents a read may see. Relationships stay within
// a service, and lead to nothing that is for admins only, so these hold for includes too.
func (s *Service) readable(r *http.Request, tx *store.Tx, resource *schema.Resource, owner string) ([]string, error) {
	caller := route.Caller(r)
	if caller == nil && route.Token(r) != "" {
		return nil, route.Require(r, route.SignedIn)
	}
	if resource.AdminOnly && !caller.May(route.Admin) {
		return nil, route.Require(r, route.Admin)
	}
	held, catalogue := assignmentsOf(caller), resource.Service == schema.Metadata
	if resource.Service == schema.Device && caller.May(route.Read) {
		held.static = append(held.static, schema.Root)
	}
	switch {
	case owner != "":
		if held.cover(owner) || catalogue && s.isOpen(s.tenant(tx, owner)) {
			return []string{owner}, nil
		}
	case !catalogue && (held.admin || slices.Contains(held.static, schema.Root)):
		return []string{schema.Root}, nil
	case held.admin:
		return s.tenantNames(tx, false), nil
	case catalogue && len(held.static) > 0:
		return held.static, nil
	case held.dynamic:
		return nil, needsOwner()
	case catalogue:
		if open := s.tenantNames(tx, true); len(open) > 0 {
			return open, nil
		}
	}
	// The answer is the same whether or not the tenant exists.
	switch {
	case caller == nil:
		return nil, route.Require(r, route.SignedIn)
	case resource.Service == schema.Device:
		return nil, forbidden(`%s belong to root: use a token with the scope "read", and no other owner`, resource.Name)
	case !catalogue:
		owner = schema.Root
	}
	return nil, needsScope(cmp.Or(owner, "TENANT"))
}

func needsScope(owner string) error {
	return route.Errorf(http.StatusForbidden, route.KindForbidden, "this needs the %q scope: use a token that has it", scopePrefix+owner)
}

// mayWrite refuses a caller who can write nothing that the request could hold, before its body is read.
func (s *Service) mayWrite(r *http.Request, q *query.Query) error {
	switch held := assignmentsOf(route.Caller(r)); {
	case q.Resource == s.tenants || held.admin:
		return route.Require(r, route.Admin)
	case q.Owner != "" && held.cover(q.Owner), q.Owner == "" && len(held.static) > 0:
		return nil
	case held.dynamic:
		return needsOwner()
	}
	return needsScope(cmp.Or(q.Owner, "TENANT"))
}

// mayWriteRef follows mayWrite, for each document.
func mayWriteRef(r *http.Request, q *query.Query, ref string) error {
	switch held, owner := assignmentsOf(route.Caller(r)), schema.OwnerOf(ref); {
	case q.Owner != "" && q.Owner != owner:
		return forbidden("%s belongs to %s, but the request is for the owner %s", ref, owner, q.Owner)
	case q.Owner != "" || held.admin || slices.Contains(held.static, owner):
		return nil
	case held.dynamic:
		return needsOwner()
	default:
		return needsScope(owner)
	}
}
