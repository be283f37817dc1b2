package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// Peer is another agent on the local network, as it describes itself. Nothing
// in it is authenticated.
type Peer = api.Peer

// Presence is how a device can be found on its networks.
type Presence = api.Presence

// Peers lists the other agents that the device hears, in order of name.
func (c *Client) Peers(ctx context.Context) ([]Peer, error) {
	return fetch[[]Peer](ctx, c, http.MethodGet, "/api/v2/devices", nil)
}

// Presence says how the device can be found.
func (c *Client) Presence(ctx context.Context) (Presence, error) {
	return fetch[Presence](ctx, c, http.MethodGet, "/api/v2/devices/self", nil)
}
