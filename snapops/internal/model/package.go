// Package model holds the types that snapops exports, so that its parts can
// share them without importing the Manager. It touches nothing.
package model

import "time"

// The statuses of a Package.
const (
	StatusUninstalled  = "uninstalled"
	StatusInstalling   = "installing"
	StatusInstalled    = "installed"
	StatusUpdating     = "updating"
	StatusUninstalling = "uninstalling"
)

// Package is one snap, as the installed system, the catalogue and the store know it together.
// docs/reference/packages.md describes each field.
type Package struct {
	Status  string `json:"status"`
	Name    string `json:"name"`
	Version string `json:"version"`
	Vendor  string `json:"vendor"`
	Icon    string `json:"icon"`
	// Type is app, framework, oem or device; SnapType is today's word for it.
	Type     string `json:"type"`
	SnapType string `json:"snap_type"`

	Title       string   `json:"title,omitempty"`
	Summary     string   `json:"summary,omitempty"`
	Description string   `json:"description,omitempty"`
	Publisher   string   `json:"publisher,omitempty"`
	Confinement string   `json:"confinement,omitempty"`
	Size        int64    `json:"size,omitempty"`
	Price       *float64 `json:"price,omitempty"`
	// Source is where a package that is not installed would come from: "catalog" or "store".
	Source string `json:"source,omitempty"`

	// Versions is every version that a request can name, newest first.
	Versions        []string `json:"versions"`
	UpdateAvailable bool     `json:"update_available"`
	UpdateVersion   string   `json:"update_version,omitempty"`
	// UpdateRejected is set when UpdateVersion was rolled back, so that update-all leaves it.
	UpdateRejected bool `json:"update_rejected,omitempty"`
	// UpdateBlocked says why a newer file in the catalogue is not offered.
	UpdateBlocked string `json:"update_blocked,omitempty"`
	// UpdateUnknown is set while the store has not said whether it has an update.
	UpdateUnknown bool `json:"update_unknown,omitempty"`

	Revision    string    `json:"revision,omitempty"`
	Channel     string    `json:"channel,omitempty"`
	InstalledAt time.Time `json:"installed_at,omitzero"`
	Unsigned    bool      `json:"unsigned,omitempty"`
	Disabled    bool      `json:"disabled,omitempty"`
	Held        bool      `json:"held,omitempty"`
	// HeldUntil is zero for a hold with no end.
	HeldUntil time.Time `json:"held_until,omitzero"`
	// AskFirst keeps the snap out of an Unattended UpgradeAll.
	AskFirst bool `json:"ask_first,omitempty"`
	// Kept lists the other versions on disk, which a rollback returns to with their data.
	Kept []string `json:"kept,omitempty"`
	// KeptRevisions lists the same by revision, newest first, since several may share a version.
	KeptRevisions []Revision `json:"kept_revisions,omitempty"`
	// Protected says why the package cannot be removed or disabled, if so.
	Protected string `json:"protected,omitempty"`
	// ManagedBy names what holds the package to a desired state, such as "fleet".
	ManagedBy string `json:"managed_by,omitempty"`

	// Health is set for a package that is installed.
	Health       Health       `json:"health,omitzero"`
	HealthPolicy HealthPolicy `json:"health_policy,omitzero"`
	// ProbationUntil is when the last upgrade will no longer be undone, if the device stays on.
	ProbationUntil time.Time `json:"probation_until,omitzero"`
	// UsedBy lists the snaps that plug into this one.
	UsedBy []string `json:"used_by,omitempty"`

	Services []Service  `json:"services,omitempty"`
	UIPort   int        `json:"ui_port,omitempty"`
	UIURI    string     `json:"ui_uri,omitempty"`
	External []External `json:"external,omitempty"`

	// Job is the one that is changing the package; the next three come with it.
	Job              string `json:"job,omitempty"`
	Progress         *int   `json:"progress,omitempty"`
	DownloadProgress *int   `json:"download_progress,omitempty"`
	StatusMessage    string `json:"status_message,omitempty"`
	// Error is why FailedJob, the package's last, failed.
	Error     string `json:"error,omitempty"`
	FailedJob string `json:"failed_job,omitempty"`
}

// Service is one of a snap's daemons.
type Service struct {
	Name string `json:"name"`
	// State is running, starting, restarting, stopped, failed or unknown.
	State    string `json:"state"`
	Restarts int    `json:"restarts"`
	// Memory is in bytes.
	Memory int64 `json:"memory,omitempty"`
	// Activation is oneshot, timer, socket, dbus or user for a service that need not be running.
	Activation string `json:"activation,omitempty"`
}

// External is a port that a snap opens to the network.
type External struct {
	Port int `json:"port"`
	// Protocol is http, https or ssh, or else tcp or udp.
	Protocol string `json:"protocol"`
	Label    string `json:"label"`
	Help     string `json:"help"`
	// UI is set where a link can open the port.
	UI bool `json:"ui"`
}

// Revision is a copy of a snap that is kept on disk with its data.
type Revision struct {
	Revision string `json:"revision"`
	Version  string `json:"version"`
	// Earlier is set when it came before the current one.
	Earlier bool `json:"earlier"`
}

// The states of a Health.
const (
	HealthOK       = "ok"
	HealthStarting = "starting"
	HealthFailing  = "failing"
	HealthUnknown  = "unknown"
)

// Health says whether a snap works now.
type Health struct {
	State  string `json:"state"`
	Reason string `json:"reason"`
}

// HealthPolicy is the owner's word on how a snap is judged. Its zero value is the default.
type HealthPolicy struct {
	// URL is a path on the snap's page, or an address on localhost. It is judged in place of the snap's ports.
	URL string `json:"url,omitempty"`
	// NoUndo leaves a version that fails in place.
	NoUndo bool `json:"no_undo,omitempty"`
}

// UIOverride is the owner's word on where a snap's page is.
type UIOverride struct {
	Port int    `json:"port"`
	URI  string `json:"uri"`
}

// During gives the package as it shows while job is changing it.
func (p Package) During(job Job) Package {
	p.Job, p.Progress, p.DownloadProgress, p.StatusMessage = job.ID, &job.Progress, &job.DownloadProgress, job.Message
	p.Error, p.FailedJob = "", ""
	switch Action(job.Kind) {
	case Install:
		p.Status = StatusInstalling
	case Remove:
		p.Status = StatusUninstalling
	case Upgrade, Revert:
		p.Status = StatusUpdating
		if p.Revision == "" {
			p.Status = StatusInstalling // A new base that the upgrade needs.
		}
	}
	return p
}
