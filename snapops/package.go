package snapops

import (
	"slices"
	"strings"
	"time"
)

// The statuses of a Package.
const (
	StatusUninstalled  = "uninstalled"
	StatusInstalling   = "installing"
	StatusInstalled    = "installed"
	StatusUpdating     = "updating"
	StatusUninstalling = "uninstalling"
)

// Package is one snap, as the installed system, the catalogue and the store know it together.
// docs/packages.md describes each field.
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

	Revision    string    `json:"revision,omitempty"`
	Channel     string    `json:"channel,omitempty"`
	InstalledAt time.Time `json:"installed_at,omitzero"`
	Unsigned    bool      `json:"unsigned,omitempty"`
	Disabled    bool      `json:"disabled,omitempty"`
	Held        bool      `json:"held,omitempty"`
	// HeldUntil is zero for a hold with no end.
	HeldUntil time.Time `json:"held_until,omitzero"`
	// Kept lists the other versions on disk, which a rollback returns to with their data.
	Kept []string `json:"kept,omitempty"`
	// Protected says why the package cannot be removed or disabled, if so.
	Protected string `json:"protected,omitempty"`
	// ManagedBy names what holds the package to a desired state, such as "fleet".
	ManagedBy string `json:"managed_by,omitempty"`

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

// specTypes maps today's types to those of the packages specification.
var specTypes = map[string]string{
	"app": "app", "gadget": "oem", "kernel": "device", "base": "framework", "os": "framework", "snapd": "framework",
}

func specType(snapType string) string {
	if word, known := specTypes[snapType]; known {
		return word
	}
	return snapType
}

func cleanTypes(typed []string) ([]string, error) {
	types := strings.Fields(strings.ToLower(strings.ReplaceAll(strings.Join(typed, ","), ",", " ")))
	for _, word := range types {
		if specTypes[word] == "" && !slices.Contains([]string{"oem", "device", "framework"}, word) {
			return nil, refuse(KindInvalid, "%q is not a type: use app, framework, oem or device, or gadget, kernel, base, os or snapd", word)
		}
	}
	return types, nil
}

func (p Package) hasType(types []string) bool {
	return len(types) == 0 || slices.Contains(types, p.Type) || slices.Contains(types, p.SnapType)
}

func (p Package) mentions(words []string) bool {
	if len(words) == 0 {
		return true
	}
	text := strings.ToLower(strings.Join([]string{p.Name, p.Title, p.Summary, p.Description, p.Vendor}, "\n"))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(text, word) })
}

func (p Package) installed() bool { return p.Revision != "" }
