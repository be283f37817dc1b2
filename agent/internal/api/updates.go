package api

import "time"

// UpdatePolicy says when the device upgrades its snaps by itself.
type UpdatePolicy struct {
	// Window is empty if there is none. From says who set it: "setting", "owner" or "fleet".
	Window string `json:"window"`
	From   string `json:"from,omitempty"`
	// Reboot allows an update in the window that restarts the device.
	Reboot bool `json:"reboot"`
	// Open says whether it is open now, and NextTurn when it next closes or opens.
	Open     bool      `json:"open"`
	NextTurn time.Time `json:"next_turn,omitzero"`
	// SnapdHeldUntil is when snapd would refresh by itself again, if webdm were gone.
	SnapdHeldUntil time.Time `json:"snapd_held_until,omitzero"`
}

// UpdatePolicyChange leaves alone what is nil. An empty Window goes back to the setting, and "off" overrides it with none.
type UpdatePolicyChange struct {
	Window *string `json:"window,omitempty"`
	Reboot *bool   `json:"reboot,omitempty"`
}

// UpdateMode is what the window does about one snap: "automatic", "notify" or "hold".
type UpdateMode struct {
	Mode string `json:"mode"`
}
