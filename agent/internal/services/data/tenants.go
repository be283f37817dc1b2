package data

import (
	"errors"
	"fmt"
	"slices"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

const localTenant = "local"

func (s *Service) addFirstTenants(tx *store.Tx) error {
	for name, title := range map[string]string{schema.Root: "This device", localTenant: "Local content"} {
		if s.tenant(tx, name) != nil {
			continue
		}
		document, err := documentOf(s.tenants, Facts{"name": name, "title": title})
		if err == nil {
			err = tx.Table(s.tenants).Put(RootRef(name), document)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// tenant gives nil if there is none of that name.
func (s *Service) tenant(tx *store.Tx, name string) doc.Value {
	return tx.Table(s.tenants).Get([]byte(RootRef(name)))
}

func (s *Service) isOpen(tenant doc.Value) bool {
	return s.options.Public && string(tenant.Member("public")) == "true"
}

func (s *Service) tenantNames(tx *store.Tx, onlyOpen bool) (names []string) {
	for _, tenant := range tx.Table(s.tenants).Scan(nil) {
		if !onlyOpen || s.isOpen(tenant) {
			names = append(names, string(tenant.Member("name").Text()))
		}
	}
	return names
}

// checkOwner holds a draft against the tenants that there are.
func (s *Service) checkOwner(tx *store.Tx, resource *schema.Resource, draft *schema.Draft) error {
	if resource != s.tenants {
		if s.tenant(tx, draft.Owner) == nil {
			return &schema.FieldError{Field: "owner", Cause: fmt.Errorf(`there is no tenant %s: an admin can add it with "webdm data tenant add %[1]s"`, draft.Owner)}
		}
		return nil
	}
	name, err := schema.ParseOwner(draft.Name)
	switch {
	case err != nil:
		return &schema.FieldError{Field: "name", Cause: err}
	case name != draft.Name:
		return &schema.FieldError{Field: "name", Cause: fmt.Errorf("a tenant's name is in lower case: use %s", name)}
	case draft.Owner != schema.Root:
		return &schema.FieldError{Field: "owner", Cause: errors.New("all tenants belong to root")}
	case name == schema.Root && string(draft.Value("public")) == "true":
		return &schema.FieldError{Field: "public", Cause: errors.New("root cannot be opened: keep what kiosks read in another tenant")}
	case s.tenant(tx, name) == nil && len(s.tenantNames(tx, false)) >= maxTenants:
		return fmt.Errorf("there are %d tenants, which is the limit: remove some first", maxTenants)
	}
	return nil
}

// checkRemovable keeps a later tenant of the same name from inheriting documents.
func (s *Service) checkRemovable(tx *store.Tx, tenant doc.Value) error {
	name := string(tenant.Member("name").Text())
	if slices.Contains([]string{schema.Root, localTenant}, name) {
		return route.Conflict("every device has the tenant %s, so it cannot be removed", name)
	}
	for _, resource := range s.resources {
		if resource.Stored() && tx.Table(resource).HasAnyOf(name) {
			return route.Conflict(
				`the tenant %s still has %s: remove them first, as with "webdm data rm %[2]s --owner %[1]s --all"`, name, resource.Name)
		}
	}
	return nil
}
