package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/snapops"
)

// Stick is a disk that is plugged into the device, with what webdm can use on it.
type Stick = api.Stick

// StickFile is a snap, a pilet or a backup on a stick.
type StickFile = api.StickFile

const usbPath = "/api/v2/usb"

// Sticks searches the disks that are plugged in.
func (c *Client) Sticks(ctx context.Context) ([]Stick, error) {
	return fetch[[]Stick](ctx, c, http.MethodGet, usbPath+"?fresh=true", nil)
}

// CopyFromStick puts a snap in the catalogue, with those on the stick that it needs. The one asked for comes first.
func (c *Client) CopyFromStick(ctx context.Context, stick, file string, unsigned bool) ([]snapops.CatalogFile, error) {
	return fetch[[]snapops.CatalogFile](ctx, c, http.MethodPost, path(usbPath, stick, "snap"), api.StickRequest{Path: file, Unsigned: unsigned})
}

// PublishFromStick publishes a pilet to a feed, or for an empty name to the default one.
func (c *Client) PublishFromStick(ctx context.Context, stick, file, feed string) (Published, error) {
	return fetch[Published](ctx, c, http.MethodPost, path(usbPath, stick, "pilet"), api.StickRequest{Path: file, Feed: feed})
}

// RestoreFromStick is BeginRestore for a backup file on a stick.
func (c *Client) RestoreFromStick(ctx context.Context, stick, file string, options RestoreOptions) (Restore, error) {
	return fetch[Restore](ctx, c, http.MethodPost, path(usbPath, stick, "restore")+options.query(), api.StickRequest{Path: file})
}
