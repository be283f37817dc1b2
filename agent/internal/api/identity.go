package api

// DeviceIdentity says which device this is, and which it has been.
type DeviceIdentity struct {
	ID string `json:"id"`
	// Signals names what marks this hardware: "device-tree", "cpuinfo", "dmi" or "mac". With none, a copy cannot notice that it is one.
	Signals []string `json:"signals"`
	// Temporary is set from a reset until the agent stops.
	Temporary bool `json:"temporary"`
	// Former has the IDs of the identities that were set aside on other hardware, newest first.
	Former []string `json:"former"`
}
