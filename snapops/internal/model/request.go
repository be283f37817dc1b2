package model

import (
	"encoding/json"
	"strings"
	"time"
)

// Action is what a Request asks for.
type Action string

// The actions. Each comment names the fields of a Request that it reads.
const (
	// Install reads Version, File, Channel, Classic and Devmode.
	Install Action = "install"
	// Upgrade reads the same, and Revision. An older Version is a rollback.
	Upgrade Action = "upgrade"
	// UpgradeAll names no package.
	UpgradeAll Action = "upgrade-all"
	// Remove reads Purge and Force.
	Remove  Action = "remove"
	Enable  Action = "enable"
	Disable Action = "disable"
	// Hold reads Until.
	Hold   Action = "hold"
	Unhold Action = "unhold"
	// Switch reads Channel, and does not upgrade.
	Switch Action = "switch"
	// Start, Stop and Restart read Service.
	Start   Action = "start"
	Stop    Action = "stop"
	Restart Action = "restart"
	// Configure reads Settings.
	Configure Action = "configure"
	// Connect and Disconnect read Plug and Slot.
	Connect    Action = "connect"
	Disconnect Action = "disconnect"
	// Save makes a snapshot; Restore and Forget read Snapshot.
	Save    Action = "save"
	Restore Action = "restore"
	Forget  Action = "forget"

	// Clean is the kind of a job that frees disk space. No Request asks for it.
	Clean Action = "clean"
	// Revert is the kind of a job that goes to an older version. No Request asks for it.
	Revert Action = "revert"
)

// Request asks for a change. Its JSON is the body of the API's requests.
type Request struct {
	Action  Action `json:"-"`
	Package string `json:"-"`
	// By names who asks.
	By string `json:"-"`
	// Unattended says that nobody is there to look at the outcome. An Install and a rollback are then judged
	// and undone like an upgrade, and an UpgradeAll asks Config.Allow before each snap.
	Unattended bool `json:"-"`

	// Version is empty for the newest.
	Version string `json:"version,omitempty"`
	Channel string `json:"channel,omitempty"`
	// File names one file of the catalogue, and Revision one that is kept on disk.
	File     string `json:"file,omitempty"`
	Revision string `json:"revision,omitempty"`
	// Devmode consents to a snap whose confinement only warns.
	Devmode bool `json:"devmode,omitempty"`
	// Force removes a snap that others get content from.
	Force bool `json:"force,omitempty"`
	// Classic consents to a snap that has no confinement.
	Classic bool `json:"classic,omitempty"`
	// Purge deletes the snap's data too.
	Purge bool `json:"purge,omitempty"`
	// Until is zero for a hold with no end.
	Until time.Time `json:"until,omitzero"`
	// Service is empty for all of the snap's.
	Service string `json:"service,omitempty"`
	// Settings maps options to JSON values; null unsets one.
	Settings map[string]json.RawMessage `json:"-"`
	// Slot is "snap:slot", or empty for the system's.
	Plug     string `json:"plug,omitempty"`
	Slot     string `json:"slot,omitempty"`
	Snapshot uint64 `json:"-"`
}

// Self is the name of the snap that webdm ships as.
const Self = "webdm"

// Name is a package's name as someone typed it, with its publisher if that was given.
type Name struct{ Snap, Publisher string }

// ParseName reads "name" or "name.publisher".
func ParseName(typed string) Name {
	snap, publisher, _ := strings.Cut(strings.ToLower(strings.TrimSpace(typed)), ".")
	return Name{snap, publisher}
}

// Fits reports whether p is from the publisher that was named, if one was.
func (n Name) Fits(p Package) bool {
	// A file carries a vendor's name, but no store account.
	return n.Publisher == "" || strings.EqualFold(p.Publisher, n.Publisher) || p.Publisher == "" && strings.EqualFold(p.Vendor, n.Publisher)
}
