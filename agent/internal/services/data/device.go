package data

import (
	"context"
	"fmt"
	"time"

	"webdm/agent/internal/services/data/doc"
	"webdm/agent/internal/services/data/engine"
	"webdm/agent/internal/services/data/query"
	"webdm/agent/internal/services/data/schema"
)

// Others write some facts, such as a pin's description. Cutting them keeps one long fact from failing a whole list.
const (
	maxFactLength = 4096
	maxFactValues = 200
)

// Facts is one document about the device, by the names of its fields. Its name may be any text.
type Facts map[string]any

// Source lists one of the device's resources as it is now.
type Source func(ctx context.Context) ([]Facts, error)

// RootRef gives the ref of the device's document with that name, and nothing for no name.
func RootRef(name string) string {
	if name == "" {
		return ""
	}
	return schema.Root + ":" + schema.Slug(name)
}

// documentOf leaves empty texts and zero times unset.
func documentOf(resource *schema.Resource, facts Facts) (doc.Value, error) {
	known := Facts{}
	for field, fact := range facts {
		switch value := fact.(type) {
		case string:
			if value != "" {
				known[field] = fmt.Sprintf("%.*s", maxFactLength, value)
			}
		case []string:
			known[field] = value[:min(len(value), maxFactValues)]
		case time.Time:
			if !value.IsZero() {
				known[field] = value
			}
		default:
			known[field] = value
		}
	}
	name, _ := facts["name"].(string)
	known["owner"], known["name"] = schema.Root, schema.Slug(name)
	draft, err := resource.Draft(doc.Of(known))
	if err != nil {
		return nil, err
	}
	return draft.Document(nil, "webdm", time.Now()), nil
}

// listDevice makes a table of each of the device's resources that a selection touches.
func (s *Service) listDevice(ctx context.Context, selection *query.Selection, tables map[*schema.Resource]engine.Table) error {
	if resource := selection.Resource; !resource.Stored() && tables[resource] == nil {
		listed, err := s.options.Device[resource.Name](ctx)
		if err != nil {
			return err
		}
		documents := make([]doc.Value, len(listed))
		for i, facts := range listed {
			if documents[i], err = documentOf(resource, facts); err != nil {
				return fmt.Errorf("cannot describe one of the %s: %w", resource.Name, err)
			}
		}
		tables[resource] = engine.NewList(documents)
	}
	for _, include := range selection.Includes {
		if err := s.listDevice(ctx, &include.Selection, tables); err != nil {
			return err
		}
	}
	return nil
}
