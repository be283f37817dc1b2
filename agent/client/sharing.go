package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/snapops"
)

// Share lets another device copy one snap, and what it needs, for a while.
type Share = api.Share

// Share offers a snap that the device has installed, or has in its catalogue.
func (c *Client) Share(ctx context.Context, name string) (Share, error) {
	return fetch[Share](ctx, c, http.MethodPost, "/api/v2/shares", map[string]string{"name": name})
}

// CopyShare has the device fetch another's share into its catalogue. The snap that was offered comes first.
func (c *Client) CopyShare(ctx context.Context, share Share, unsigned bool) ([]snapops.CatalogFile, error) {
	return fetch[[]snapops.CatalogFile](ctx, c, http.MethodPost, "/api/v2/copies", api.CopyRequest{Name: share.Name, Links: share.Links, Unsigned: unsigned})
}
