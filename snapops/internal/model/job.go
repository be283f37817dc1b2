package model

import "time"

// The statuses of a Job. All but the first are final.
const (
	JobRunning   = "running"
	JobDone      = "done"
	JobFailed    = "failed"
	JobCancelled = "cancelled"
)

// The phases of a Job that changes a revision.
const (
	PhaseNoting    = "noting"
	PhaseChanging  = "changing"
	PhaseJudging   = "judging"
	PhaseGoingBack = "going-back"
)

// Job is one change, from its request to its outcome.
type Job struct {
	ID string `json:"id"`
	// Kind is an Action, or "revert", or "other" for a change that has no Action.
	Kind string `json:"kind"`
	// Package is empty for UpgradeAll. Version is the one that it is brought to, where that is known.
	Package string `json:"package,omitempty"`
	Version string `json:"version,omitempty"`
	// Summary says what was asked for, and By who asked. External is set when it began outside webdm.
	Summary  string `json:"summary"`
	By       string `json:"by,omitempty"`
	External bool   `json:"external,omitempty"`

	Status           string `json:"status"`
	Progress         int    `json:"progress"`
	DownloadProgress int    `json:"download_progress"`
	// Phase is set while a revision is being changed.
	Phase string `json:"phase,omitempty"`
	// Message says what is going on or, at the end, what came of it.
	Message   string `json:"message,omitempty"`
	RebootDue bool   `json:"reboot_due,omitempty"`
	// ErrorKind is set if it failed for a reason that a request can be refused for.
	ErrorKind ErrorKind `json:"error_kind,omitempty"`
	// Error is why it failed, and Log the last lines of the service that made it fail.
	Error string   `json:"error,omitempty"`
	Log   []string `json:"log,omitempty"`
	// RolledBack is set when an upgrade was undone.
	RolledBack bool `json:"rolled_back,omitempty"`
	// Down is set when the job leaves the snap not working.
	Down bool `json:"down,omitempty"`
	// Snapshot holds what the version that was left had written.
	Snapshot uint64   `json:"snapshot,omitempty"`
	Results  []Result `json:"results,omitempty"`

	CreatedAt time.Time `json:"created_at"`
	EndedAt   time.Time `json:"ended_at,omitzero"`
}

// Result is what UpgradeAll did about one snap.
type Result struct {
	Package string `json:"package"`
	// Status is a job's, or "waiting" or "skipped".
	Status  string `json:"status"`
	Message string `json:"message,omitempty"`
	Job     string `json:"job,omitempty"`
}
