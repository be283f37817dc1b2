package engine

import (
	"encoding/json"
	"errors"
	"os"
	"strings"
	"time"
)

// Kind says what an Op does.
type Kind string

// The kinds of Op. An engine answers ErrUnsupported to one that it cannot do.
const (
	// Install and Upgrade take File, or else fetch from the store.
	Install Kind = "install"
	Upgrade Kind = "upgrade"
	// Revert goes back to a kept Revision and to that revision's data.
	Revert Kind = "revert"
	// Remove keeps the snap's data, unless Purge is set. With Purge it also takes what an earlier removal left.
	Remove Kind = "remove"
	// Drop deletes one Revision that is not the current one, with its data.
	Drop    Kind = "drop"
	Enable  Kind = "enable"
	Disable Kind = "disable"
	Hold    Kind = "hold"
	Unhold  Kind = "unhold"
	// Start, Stop and Restart act on Service, or on Services, or on all of the snap's.
	// Unless Briefly is set, a stopped service stays stopped across reboots and upgrades, until it is started.
	Start   Kind = "start"
	Stop    Kind = "stop"
	Restart Kind = "restart"

	Switch     Kind = "switch"
	Configure  Kind = "configure"
	Connect    Kind = "connect"
	Disconnect Kind = "disconnect"
	// Save copies the current revision's data and the common data into a new snapshot, and stops no service.
	Save Kind = "save"
	// Restore replaces both with a Snapshot's, whichever revision that is from.
	Restore Kind = "restore"
	Forget  Kind = "forget"
	// Other is a change begun elsewhere that has no Kind of its own.
	Other Kind = "other"
)

// Op is one change to one snap. It is journalled, so its JSON is a stored format.
type Op struct {
	// ID is unique to this Op, and the same each time that it is resumed.
	ID   string `json:"id"`
	Kind Kind   `json:"kind"`
	Snap string `json:"snap"`

	// File is the path of a .snap, and Assertions those of its .assert files.
	File       string   `json:"file,omitempty"`
	Assertions []string `json:"assertions,omitempty"`
	// Unsigned allows File without a signature; Classic allows it no confinement.
	Unsigned bool `json:"unsigned,omitempty"`
	Classic  bool `json:"classic,omitempty"`
	// Devmode allows it a confinement that only warns.
	Devmode bool `json:"devmode,omitempty"`
	// Components are the paths of .comp files to install with File.
	Components []string `json:"components,omitempty"`

	Channel  string    `json:"channel,omitempty"`
	Revision string    `json:"revision,omitempty"`
	Purge    bool      `json:"purge,omitempty"`
	Until    time.Time `json:"until,omitzero"`
	Service  string    `json:"service,omitempty"`
	Services []string  `json:"services,omitempty"`
	// Briefly makes a Start or a Stop leave alone whether the service is enabled.
	Briefly  bool                       `json:"briefly,omitempty"`
	Settings map[string]json.RawMessage `json:"settings,omitempty"`
	// Plug is one of Snap's; Slot is "snap:slot", or empty for the system's.
	Plug     string `json:"plug,omitempty"`
	Slot     string `json:"slot,omitempty"`
	Snapshot uint64 `json:"snapshot,omitempty"`

	// IfEnabled asks for a Restart of whichever services are enabled by then, even those that
	// have given up. The Manager turns it into Services.
	IfEnabled bool `json:"if_enabled,omitempty"`
	// Patient makes the Op wait for a change that is in its way, rather than fail.
	Patient bool `json:"patient,omitempty"`

	// Began is when the Op was first applied, and Ref the last Progress.Ref seen.
	Began time.Time `json:"began,omitzero"`
	Ref   string    `json:"ref,omitempty"`
	// Boot is the BootID of the time when it Began.
	Boot string `json:"boot,omitempty"`
	// Resumed is set when an earlier run may have done some or all of the Op.
	// The engine finishes it, and never does it twice.
	Resumed bool `json:"-"`
}

// BootID differs for each start of the machine, and is empty if the kernel does not say.
func BootID() string {
	id, _ := os.ReadFile("/proc/sys/kernel/random/boot_id")
	return strings.TrimSpace(string(id))
}

// Progress is how far an Op has come.
type Progress struct {
	// Ref is the engine's own ID for the change, if it has one.
	Ref string
	// Percent covers the whole Op, and Download the transfer alone; both are 0 to 100.
	Percent, Download int
	Message           string
	// RebootDue is set while the change waits for a reboot.
	RebootDue bool
}

// Errors that callers tell apart, with errors.Is.
var (
	ErrCancelled   = errors.New("cancelled")
	ErrUnsupported = errors.New("not supported by this engine")
	ErrNotFound    = errors.New("not found")
	// ErrNothingNewer ends an Upgrade from the store that had nothing to do.
	ErrNothingNewer = errors.New("nothing newer")
	// ErrDoesNotStart marks an Install or Upgrade that the engine undid for a fault of the new revision's own.
	ErrDoesNotStart = errors.New("it does not start")
	// ErrDataChanging marks a Save that failed because a service wrote meanwhile.
	ErrDataChanging = errors.New("the data changed while it was being saved")
)

// Mark gives err, with its text unchanged, as one that errors.Is takes for mark too.
func Mark(err, mark error) error { return marked{err, mark} }

type marked struct{ cause, mark error }

func (m marked) Error() string   { return m.cause.Error() }
func (m marked) Unwrap() []error { return []error{m.cause, m.mark} }
