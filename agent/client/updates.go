package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// UpdatePolicy says when the device upgrades its snaps by itself.
type UpdatePolicy = api.UpdatePolicy

// UpdatePolicyChange leaves alone what is nil.
type UpdatePolicyChange = api.UpdatePolicyChange

const updatesPath = "/api/v2/updates"

// UpdatePolicy describes the update window.
func (c *Client) UpdatePolicy(ctx context.Context) (UpdatePolicy, error) {
	return fetch[UpdatePolicy](ctx, c, http.MethodGet, updatesPath, nil)
}

// ChangeUpdatePolicy sets the window, or whether it may reboot the device.
func (c *Client) ChangeUpdatePolicy(ctx context.Context, change UpdatePolicyChange) (UpdatePolicy, error) {
	return fetch[UpdatePolicy](ctx, c, http.MethodPatch, updatesPath, change)
}

// SetUpdateMode says what the window does about a snap: "automatic", "notify" or "hold".
func (c *Client) SetUpdateMode(ctx context.Context, name, mode string) error {
	return c.do(ctx, http.MethodPut, path(packagesPath, name, "updates"), api.UpdateMode{Mode: mode}, nil)
}
