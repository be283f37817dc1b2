package api

import "time"

// FleetHeartbeat is how often a device reports when nothing has changed.
const FleetHeartbeat = 15 * time.Minute

// The states of a FleetStatus.
const (
	// FleetUnplanned is for a device that has not been given a release.
	FleetUnplanned = "unplanned"
	FleetWorking   = "working"
	FleetConverged = "converged"
	FleetFailed    = "failed"
)

// FleetStatus is what a device tells its fleet.
type FleetStatus struct {
	Format   int    `json:"format"`
	Group    string `json:"group"`
	Device   string `json:"device"`
	Hostname string `json:"hostname"`
	// Version is webdm's own.
	Version      string `json:"version"`
	Architecture string `json:"architecture"`
	// Release and Revision name the desired state that the device follows, and State says how far it is.
	Release  string `json:"release,omitempty"`
	Revision uint64 `json:"revision,omitempty"`
	State    string `json:"state"`
	// Message says what a working device waits for, and Failures why each snap or feed failed.
	Message  string            `json:"message,omitempty"`
	Failures map[string]string `json:"failures,omitempty"`
	// LastResult describes the last job that the fleet ran.
	LastResult string         `json:"last_result,omitempty"`
	Packages   []FleetPackage `json:"packages"`
	// Unhealthy lists what is failing: a service as SNAP.SERVICE, or a snap whose services all run.
	Unhealthy []string `json:"unhealthy,omitempty"`
	// Stopped is set in the last report before a clean stop.
	Stopped bool `json:"stopped,omitempty"`
}

// FleetPackage is an installed snap.
type FleetPackage struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	Channel string `json:"channel,omitempty"`
	Managed bool   `json:"managed,omitempty"`
	// Health is starting, failing or unknown, and empty for ok. Reason goes with failing.
	Health string `json:"health,omitempty"`
	Reason string `json:"reason,omitempty"`
}

// FleetMembership is a device's own view of its place in a fleet.
type FleetMembership struct {
	Connected bool `json:"connected"`
	// Problem is why it cannot read its plan or report.
	Problem string      `json:"problem,omitempty"`
	Status  FleetStatus `json:"status"`
}
