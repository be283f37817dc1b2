package client

import (
	"context"
	"net/http"
	"net/url"
	"time"
)

// The states of a Pin.
const (
	// PinSearching: no peer has offered any of the archive yet.
	PinSearching = "searching"
	PinSyncing   = "syncing"
	// PinWaiting: part of the archive is missing, and no peer is connected.
	PinWaiting = "waiting"
	// PinSynced: all of the newest version that the agent knows of is on disk.
	PinSynced = "synced"
	// PinPaused: the quota or the disk has no room. It resumes by itself.
	PinPaused = "paused"
	PinFailed = "failed"
)

// Pin is a Dat archive that the agent keeps online for an account.
type Pin struct {
	// Key lets anyone read the archive, so treat it and URL as secrets.
	Key string `json:"key"`
	URL string `json:"url"`
	// Account is empty for the device's own pins.
	Account   string    `json:"account"`
	Name      string    `json:"name,omitempty"`
	Domains   []string  `json:"domains"`
	CreatedAt time.Time `json:"created_at"`
	// Title and Description come from the archive's dat.json.
	Title       string `json:"title,omitempty"`
	Description string `json:"description,omitempty"`
	// Sites are the addresses at which the caller can read the archive.
	Sites []string `json:"sites"`

	State string `json:"state"`
	// Reason explains every State but PinSyncing and PinSynced.
	Reason  string `json:"reason,omitempty"`
	Version uint64 `json:"version"`
	Files   int    `json:"files"`
	// Bytes is the size of the files, of which HeldBytes have arrived.
	Bytes     int64 `json:"bytes"`
	HeldBytes int64 `json:"held_bytes"`
	DiskUsage int64 `json:"disk_usage"`

	Peers []PinPeer `json:"peers"`
	// Downloaded and Uploaded count bytes since the agent started.
	Downloaded int64 `json:"downloaded"`
	Uploaded   int64 `json:"uploaded"`
	// Warning is a fault that lasts, such as a port in use; LastError is one that happened.
	Warning     string    `json:"warning,omitempty"`
	LastError   string    `json:"last_error,omitempty"`
	LastErrorAt time.Time `json:"last_error_at,omitzero"`
}

// PinPeer is a connected peer, and the bytes fetched from it and sent to it.
type PinPeer struct {
	Address    string `json:"address"`
	Downloaded int64  `json:"downloaded"`
	Uploaded   int64  `json:"uploaded"`
}

// PinRequest asks for a pin. URL is a key, bare or after dat://.
type PinRequest struct {
	URL     string   `json:"url"`
	Name    string   `json:"name,omitempty"`
	Domains []string `json:"domains,omitempty"`
}

// PinChange leaves alone what is nil. An empty name or list removes it.
type PinChange struct {
	Name    *string   `json:"name,omitempty"`
	Domains *[]string `json:"domains,omitempty"`
}

// PinQuota is the bytes of disk that an account's pins take, and may take.
type PinQuota struct {
	Account string `json:"account"`
	Pins    int    `json:"pins"`
	Usage   int64  `json:"usage"`
	Quota   int64  `json:"quota"`
	// Default is set while the account follows the pins.quota setting.
	Default bool `json:"default"`
}

// PinCheck counts the blocks that VerifyPin read, and those that it found damaged.
type PinCheck struct {
	Checked int `json:"checked"`
	Damaged int `json:"damaged"`
}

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
