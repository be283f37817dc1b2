package api

import "time"

// Share lets another device copy one snap, and what it needs, for a while.
type Share struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Signed  bool   `json:"signed"`
	// Links are the same share at each of the device's addresses. They hold its secret.
	Links     []string  `json:"links"`
	ExpiresAt time.Time `json:"expires_at"`
}

// SharedSnap is one of the snaps of a share. The first is the one that was asked for.
type SharedSnap struct {
	Name    string       `json:"name"`
	Version string       `json:"version"`
	Files   []SharedFile `json:"files"`
}

// SharedFile is a .snap, .comp or .assert file.
type SharedFile struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

// CopyRequest asks a device to copy a share into its catalogue.
type CopyRequest struct {
	// Name is the snap that the share has to be of.
	Name     string   `json:"name"`
	Links    []string `json:"links"`
	Unsigned bool     `json:"unsigned,omitempty"`
}
