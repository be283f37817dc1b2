package data

import (
	"encoding/json"
	"net/http"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

// The routes by which the vendor's SDKs, and the page, learn what there is.

type object = map[string]any

// getRegistry says the same for every tenant, and so not whether one exists.
func (s *Service) getRegistry(w http.ResponseWriter, r *http.Request) error {
	location := route.BaseURL(r)
	var services []object
	for _, service := range [][2]string{{schema.Identity, "Tenants and tokens"}, {schema.Metadata, "Content catalogue"}, {schema.Device, "This device"}} {
		services = append(services, object{"name": service[0], "title": service[1], "owner": schema.Root, "location": location})
	}
	return route.JSON(w, http.StatusOK, object{"services": services})
}

func (s *Service) getDescriptor(w http.ResponseWriter, _ *http.Request) error {
	resources := object{}
	for _, resource := range s.resources {
		resources[resource.Name] = describeResource(resource)
	}
	return route.JSON(w, http.StatusOK, object{"name": "webdm", "title": "webdm data", "routes": []object{}, "resourcefuls": resources})
}

func describeResource(resource *schema.Resource) object {
	// The SDK links two documents by the first relationship that fits, so their order counts.
	fields, filters, relationships := object{}, object{}, doc.Value("{")
	for _, field := range resource.Fields {
		fields[field.Name] = describeField(resource, field)
		filters[field.Filter()] = object{"fieldNamePath": field.Name, "prefix": field.Is(schema.Prefix), "range": field.Kind.Ranged()}
	}
	for _, relationship := range resource.Relationships {
		described := object{"resourceType": relationship.Target.Name, "intersectable": relationship.Intersectable}
		if relationship.Direct() {
			described["type"], described["fieldNamePath"] = "direct", relationship.Field.Name
		} else {
			described["type"], described["filterName"] = "indirect", relationship.Field.Filter()
		}
		relationships = relationships.With(relationship.Name, doc.Of(described))
	}
	operations := object{"browse": object{}, "get": object{"limit": maxBatch}}
	if resource.Stored() {
		operations["storeOne"], operations["storeBatch"], operations["delete"] = object{}, object{"limit": maxBatch}, object{"limit": maxBatch}
	}
	return object{
		"path": specPath, "pluralName": resource.Name, "hyphenatedPluralName": resource.Name, "singularName": resource.Singular,
		"serviceName": resource.Service, "urn": resource.URN("any"), "routes": []object{},
		"fields": fields, "filters": filters, "relationships": json.RawMessage(append(relationships, '}')), "operations": operations,
		"pagination": object{
			"pageSize": object{"default": query.DefaultPerPage, "max": query.MaxPerPage},
			"pages":    object{"max": query.MaxReach / query.MaxPerPage},
		},
	}
}

func describeField(resource *schema.Resource, field *schema.Field) object {
	kind := [...]string{
		schema.Text: "string", schema.Keyword: "string", schema.Name: "name", schema.Ref: "ref", schema.Number: "number",
		schema.Seconds: "number", schema.Time: "timestamp", schema.Bool: "boolean", schema.Any: "any",
	}[field.Kind]
	described := object{
		"type": kind, "required": false, "readOnly": field.Is(schema.Stamp) || !resource.Stored(),
		"sort": field.Is(schema.Sortable), "countable": field.Is(schema.Countable), "searchable": field.Is(schema.Searched),
	}
	if field.Shape != schema.One {
		described["items"] = kind
		described["type"] = [...]string{schema.List: "array", schema.ByLanguage: "localised", schema.ByCurrency: "money", schema.ByKey: "object"}[field.Shape]
	}
	if field.LocalisedBy != "" {
		described["localisedBy"] = field.LocalisedBy
	}
	switch {
	case field.Is(schema.UnsetLow):
		described["nonexistent"] = "low"
	case field.Is(schema.UnsetHigh):
		described["nonexistent"] = "high"
	}
	return described
}

// overview lists what the caller can read.
func (s *Service) overview(r *http.Request) (api.DataOverview, error) {
	overview := api.DataOverview{Resources: []api.DataResource{}, Tenants: []api.DataTenant{}}
	held := assignmentsOf(route.Caller(r))
	err := s.store.View(func(tx *store.Tx) error {
		for _, name := range s.tenantNames(tx, false) {
			if tenant := s.tenant(tx, name); held.cover(name) {
				overview.Tenants = append(overview.Tenants, api.DataTenant{Name: name, Title: string(tenant.Member("title").Text()), Public: s.isOpen(tenant)})
			}
		}
		for _, resource := range s.resources {
			owner := ""
			if held.dynamic {
				owner = schema.Root
			}
			if _, err := s.readable(r, tx, resource, owner); err == nil {
				overview.Resources = append(overview.Resources, api.DataResource{Name: resource.Name, Service: resource.Service})
			}
		}
		return nil
	})
	return overview, err
}

func (s *Service) getOverview(w http.ResponseWriter, r *http.Request) error {
	overview, err := s.overview(r)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, overview)
}

func (s *Service) getTenants(w http.ResponseWriter, r *http.Request) error {
	overview, err := s.overview(r)
	if err != nil {
		return err
	}
	return route.JSON(w, http.StatusOK, object{"tenants": overview.Tenants})
}

func (s *Service) getAccess(w http.ResponseWriter, r *http.Request) error {
	caller := route.Caller(r)
	held := assignmentsOf(caller)
	// The SDK sets a timer for the expiry, and in JavaScript one of over 2^31 ms goes off at once.
	const longestTimer = 24 * 24 * time.Hour
	now := time.Now()
	return route.JSON(w, http.StatusOK, object{
		"name": caller.Name, "static": append([]string{}, held.static...), "dynamic": held.dynamic || held.admin,
		"expiresAt": schema.FormatTime(caller.Lease.Cap(now, now.Add(longestTimer))),
	})
}
