package client

import (
	"context"
	"net/http"
	"time"

	"webdm/agent/internal/api"
)

// Finding is the result of one of the doctor's checks.
type Finding = api.Finding

// Doctor has the agent check what commonly goes wrong. It compares its clock with this machine's.
func (c *Client) Doctor(ctx context.Context) ([]Finding, error) {
	return fetch[[]Finding](ctx, c, http.MethodGet, "/api/v2/doctor?now="+time.Now().UTC().Format(time.RFC3339), nil)
}
