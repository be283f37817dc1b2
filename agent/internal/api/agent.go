package api

import "time"

// Agent describes a running agent.
type Agent struct {
	ID           string `json:"id"`
	Version      string `json:"version"`
	Architecture string `json:"architecture"`
	// Name is the one that the device holds on the LAN, such as "webdm.local".
	Name string `json:"name,omitempty"`
	// Hostname is the machine's own.
	Hostname string `json:"hostname,omitempty"`
	// Engine is "snapd" or "builtin", and Features is what it can do beyond the basics.
	Engine   string   `json:"engine,omitempty"`
	Features []string `json:"features"`
	// Services has an entry for each service that is switched on.
	Services map[string]ServiceHealth `json:"services"`
}

// ServiceHealth says why one of the agent's services is down, if it is.
type ServiceHealth struct {
	Error string `json:"error,omitempty"`
}

// AuditEntry is one change that someone made.
type AuditEntry struct {
	ID   uint64    `json:"id"`
	Time time.Time `json:"time"`
	Who  string    `json:"who"`
	// From is the address that the request came from, if it came over the network.
	From string `json:"from,omitempty"`
	What string `json:"what"`
	// Kind is "change", "login" or "content". An entry with none is kept as a change.
	Kind string `json:"kind,omitempty"`
}
