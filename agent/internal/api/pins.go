package api

import "time"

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
