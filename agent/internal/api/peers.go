package api

import "net/netip"

// Peer is another agent on the local network, as it describes itself. Nothing
// in it is authenticated.
type Peer struct {
	// Name is its name on the LAN, such as "webdm-2.local".
	Name string `json:"name"`
	Port int    `json:"port"`
	// Addresses has IPv4 first and link-local addresses last.
	Addresses    []netip.Addr `json:"addresses"`
	ID           string       `json:"id"`
	Version      string       `json:"version"`
	Architecture string       `json:"architecture"`
}

// Presence is how a device can be found on its networks.
type Presence struct {
	// Name is empty with no network, and while the name is being checked.
	Name string `json:"name,omitempty"`
	Port int    `json:"port"`
	// Responder is what answers for the name: "builtin" or "avahi".
	Responder string `json:"responder"`
	// Problem says what keeps discovery from working fully, if anything does.
	Problem string `json:"problem,omitempty"`
}
