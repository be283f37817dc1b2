package documents

import (
	"context"
	"encoding/json"

	"webdm/agent/client"
)

// All joins the pages of every match into one.
func All(ctx context.Context, agent *client.Client, request Request) (client.DataPage, error) {
	whole := client.DataPage{Documents: []json.RawMessage{}, Linked: map[string][]json.RawMessage{}}
	seen := map[string]bool{}
	err := request.EachPage(ctx, agent, func(page client.DataPage) error {
		whole.Documents, whole.Meta = append(whole.Documents, page.Documents...), page.Meta
		for path, documents := range page.Linked {
			for _, document := range documents {
				if key := path + string(document); !seen[key] {
					whole.Linked[path], seen[key] = append(whole.Linked[path], document), true
				}
			}
		}
		return nil
	})
	return whole, err
}
