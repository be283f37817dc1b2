package documents

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
)

// Remove deletes the documents with these refs, or with no refs all that match, and counts them.
func Remove(ctx context.Context, agent *client.Client, request Request, refs []string) (removed int, err error) {
	unfiltered := Request{Owner: request.Owner}
	remove := func(page client.DataPage) error {
		return inFittingParts(page.Documents, func(part []json.RawMessage) error {
			var found []string
			for _, document := range part {
				found = append(found, Text(Members(document)["ref"]))
			}
			err := agent.DeleteData(ctx, request.Resource, found, unfiltered.Query())
			if err == nil {
				removed += len(part)
			}
			return err
		})
	}
	if len(refs) == 0 {
		err = request.EachPage(ctx, agent, remove, "fields=ref")
	}
	// A delete succeeds on nothing too, so the documents are looked up first to be counted.
	for batch := range slices.Chunk(refs, client.MaxDataBatch) {
		var page client.DataPage
		if page, err = agent.Data(ctx, request.Resource, batch, unfiltered.Query("fields=ref")); err == nil {
			err = remove(page)
		}
		if failure.HasStatus(err, http.StatusNotFound) && len(refs) > len(batch) {
			err = nil
		} else if err != nil {
			break
		}
	}
	if err != nil && removed > 0 {
		return removed, fmt.Errorf("%w (%d were removed before that)", err, removed)
	}
	return removed, err
}

// inFittingParts sends items at once, or in halves if the agent finds them too much for one request.
func inFittingParts[T any](items []T, send func([]T) error) error {
	if len(items) == 0 {
		return nil
	}
	err := send(items)
	if half := len(items) / 2; half > 0 && failure.HasStatus(err, http.StatusRequestEntityTooLarge) {
		if err = inFittingParts(items[:half], send); err == nil {
			err = inFittingParts(items[half:], send)
		}
	}
	return err
}
