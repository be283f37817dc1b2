package client

import (
	"context"
	"net/http"
	"net/url"

	"webdm/agent/internal/api"
)

// The states of a Pin.
const (
	// PinSearching: no peer has offered any of the archive yet.
	PinSearching = api.PinSearching
	PinSyncing   = api.PinSyncing
	// PinWaiting: part of the archive is missing, and no peer is connected.
	PinWaiting = api.PinWaiting
	// PinSynced: all of the newest version that the agent knows of is on disk.
	PinSynced = api.PinSynced
	// PinPaused: the quota or the disk has no room. It resumes by itself.
	PinPaused = api.PinPaused
	PinFailed = api.PinFailed
)

// Pin is a Dat archive that the agent keeps online for an account.
type Pin = api.Pin

// PinPeer is a connected peer, and the bytes fetched from it and sent to it.
type PinPeer = api.PinPeer

// PinRequest asks for a pin. URL is a key, bare or after dat://.
type PinRequest = api.PinRequest

// PinChange leaves alone what is nil. An empty name or list removes it.
type PinChange = api.PinChange

// PinQuota is the bytes of disk that an account's pins take, and may take.
type PinQuota = api.PinQuota

// PinCheck counts the blocks that VerifyPin read, and those that it found damaged.
type PinCheck = api.PinCheck

const pinsPath = "/api/v2/pins"

func pinPath(account string, segments ...string) string {
	return path(pinsPath, segments...) + "?account=" + url.QueryEscape(account)
}

// Pins lists the caller's pins, or for an admin everyone's, in order of addition.
func (c *Client) Pins(ctx context.Context) ([]Pin, error) {
	return fetch[[]Pin](ctx, c, http.MethodGet, pinsPath, nil)
}

// Pin reads one pin. Here and below, only an admin may name another's account.
func (c *Client) Pin(ctx context.Context, account, key string) (Pin, error) {
	return fetch[Pin](ctx, c, http.MethodGet, pinPath(account, key), nil)
}

// AddPin pins an archive for account, or for the caller if that is empty. It
// returns before anything has been fetched.
func (c *Client) AddPin(ctx context.Context, account string, request PinRequest) (Pin, error) {
	if account == "" {
		return fetch[Pin](ctx, c, http.MethodPost, pinsPath, request)
	}
	return fetch[Pin](ctx, c, http.MethodPost, pinPath(account), request)
}

// ChangePin changes where a pin's site is served.
func (c *Client) ChangePin(ctx context.Context, account, key string, change PinChange) (Pin, error) {
	return fetch[Pin](ctx, c, http.MethodPatch, pinPath(account, key), change)
}

// RemovePin unpins an archive, and deletes it unless another account pins it.
func (c *Client) RemovePin(ctx context.Context, account, key string) error {
	return c.do(ctx, http.MethodDelete, pinPath(account, key), nil, nil)
}

// VerifyPin reads the whole archive from disk. Damaged blocks are then fetched again.
func (c *Client) VerifyPin(ctx context.Context, account, key string) (PinCheck, error) {
	return fetch[PinCheck](ctx, c, http.MethodPost, pinPath(account, key, "verify"), nil)
}

// PinQuotas lists the caller's quota, or for an admin everyone's.
func (c *Client) PinQuotas(ctx context.Context) ([]PinQuota, error) {
	return fetch[[]PinQuota](ctx, c, http.MethodGet, pinsPath+"/quotas", nil)
}

// SetPinQuota gives an account a quota of its own, or with 0 bytes the default.
func (c *Client) SetPinQuota(ctx context.Context, account string, bytes int64) (PinQuota, error) {
	return fetch[PinQuota](ctx, c, http.MethodPost, pinsPath+"/quotas", map[string]any{"account": account, "quota": bytes})
}
