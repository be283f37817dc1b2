package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/snapops"
)

// Disk says what takes the device's space, and what can go.
type Disk = api.Disk

const diskPath = "/api/v2/disk"

// Disk measures everything, which can take a while.
func (c *Client) Disk(ctx context.Context) (Disk, error) {
	return fetch[Disk](ctx, c, http.MethodGet, diskPath, nil)
}

// Clean starts a job that deletes the Disk's Leftovers.
func (c *Client) Clean(ctx context.Context) (snapops.Job, error) {
	return fetch[snapops.Job](ctx, c, http.MethodPost, diskPath+"/clean", nil)
}

// SetAutoClean says whether the device does that by itself.
func (c *Client) SetAutoClean(ctx context.Context, on bool) error {
	return c.do(ctx, http.MethodPut, diskPath+"/policy", api.DiskPolicy{AutoClean: on}, nil)
}
