package api

// Network is the device's links, as NetworkManager knows them.
type Network struct {
	Links []Link `json:"links"`
	// Trial is the last change, while it waits to be kept or after it was undone.
	Trial *NetworkTrial `json:"trial,omitempty"`
}

// Link is one wired or wireless interface.
type Link struct {
	Name string `json:"name"`
	// Kind is ethernet or wifi.
	Kind string `json:"kind"`
	// State is connected, connecting, disconnected, unavailable or unmanaged.
	State string `json:"state"`
	// Network is the Wi-Fi network that it is on.
	Network string `json:"network,omitempty"`
	// Fixed is set when its IPv4 address was set by hand.
	Fixed     bool     `json:"fixed"`
	Addresses []string `json:"addresses"`
	Gateway   string   `json:"gateway,omitempty"`
	DNS       []string `json:"dns"`
}

// The states of a NetworkTrial.
const (
	TrialApplying = "applying"
	TrialWaiting  = "waiting"
	TrialUndone   = "undone"
)

// NetworkTrial is a change that undoes itself unless it is kept.
type NetworkTrial struct {
	Link    string `json:"link"`
	Summary string `json:"summary"`
	State   string `json:"state"`
	// UndoneIn is the time left to keep it, and Reason says why it was undone.
	UndoneIn Seconds `json:"undone_in,omitempty"`
	Reason   string  `json:"reason,omitempty"`
}

// WifiNetwork is one that a scan found.
type WifiNetwork struct {
	SSID string `json:"ssid"`
	// Signal is from 0 to 100.
	Signal int `json:"signal"`
	// Security is open, owe, wpa-psk, sae, or wep or enterprise, which webdm cannot join.
	Security string `json:"security"`
}

// WifiJoin names a network to join. One that no scan finds is taken to be hidden.
type WifiJoin struct {
	SSID     string `json:"ssid"`
	Password string `json:"password,omitempty"`
}

// LinkAddress is a fixed IPv4 address such as 192.168.1.20/24 or, with an empty Address, one from the router.
type LinkAddress struct {
	Address string   `json:"address"`
	Gateway string   `json:"gateway,omitempty"`
	DNS     []string `json:"dns,omitempty"`
}
