package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// DeviceIdentity says which device this is, and which it has been.
type DeviceIdentity = api.DeviceIdentity

const identityPath = "/api/v2/identity"

// Identity describes the device's identity.
func (c *Client) Identity(ctx context.Context) (DeviceIdentity, error) {
	return fetch[DeviceIdentity](ctx, c, http.MethodGet, identityPath, nil)
}

// ResetIdentity has the agent drop its ID, keys, tokens and accounts, and start afresh with an identity that lasts until it stops.
func (c *Client) ResetIdentity(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, identityPath+"/reset", nil, nil)
}

// TakeBackIdentity has the agent start afresh with a former identity, given by its ID or as "previous". Its present tokens stay valid.
func (c *Client) TakeBackIdentity(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodPost, path(identityPath+"/former", id)+"/take-back", nil, nil)
}

// ForgetIdentity deletes a former identity, given by its ID or as "previous".
func (c *Client) ForgetIdentity(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodDelete, path(identityPath+"/former", id), nil, nil)
}
