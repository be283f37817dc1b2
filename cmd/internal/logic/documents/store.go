package documents

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"webdm/agent/client"
)

// batchBytes is half of the agent's limit on a body.
const batchBytes = 1 << 20

// Store sends documents in batches that the agent takes, and returns their refs.
func Store(ctx context.Context, agent *client.Client, request Request, documents []Sourced) ([]string, error) {
	owner, err := request.DefaultOwner(ctx, agent)
	refs := []string{}
	send := func(part []Sourced) error {
		var batch []json.RawMessage
		for _, document := range part {
			batch = append(batch, withOwner(document.json, owner))
		}
		page, err := agent.StoreData(ctx, request.Resource, request.Query("fields=ref"), batch, "")
		for _, stored := range page.Documents {
			refs = append(refs, Text(Members(stored)["ref"]))
		}
		return locate(err, part)
	}
	for rest := documents; err == nil && len(rest) > 0; {
		count, size := 1, len(rest[0].json)
		for ; count < min(len(rest), client.MaxDataBatch) && size+len(rest[count].json) <= batchBytes; count++ {
			size += len(rest[count].json)
		}
		err, rest = inFittingParts(rest[:count], send), rest[count:]
	}
	if err != nil && len(refs) > 0 {
		err = fmt.Errorf("%w\nThe first %d were stored, and none from %s on", err, len(refs), documents[len(refs)].place())
	}
	return refs, err
}

// withOwner gives an owner to a document that has neither one nor a ref.
func withOwner(document json.RawMessage, owner string) json.RawMessage {
	keys := Keys(document)
	if slices.ContainsFunc(keys, func(key string) bool {
		return slices.Contains([]string{"ref", "owner"}, strings.ToLower(strings.TrimSpace(key)))
	}) {
		return document
	}
	quoted, _ := json.Marshal(owner)
	return slices.Concat([]byte(`{"owner":`), quoted, []byte(",")[:min(len(keys), 1)], document[1:])
}

// locate turns a refusal's place in the batch into a place in a file.
func locate(err error, batch []Sourced) error {
	refusal, refused := errors.AsType[*client.Error](err)
	if !refused {
		return err
	}
	steps := append(strings.SplitN(refusal.Field, ".", 3), "", "")
	index, notNumeric := strconv.Atoi(steps[1])
	if notNumeric != nil || index < 0 || index >= len(batch) {
		return err
	}
	place := "the document on " + batch[index].place()
	if steps[2] != "" {
		place += ": " + steps[2]
	}
	located := *refusal
	located.Message = strings.Replace(refusal.Message, refusal.Field, place, 1)
	return &located
}
