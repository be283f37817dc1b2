package api

import "time"

// Shell is the web app of a feed, which the device serves on a port of its own.
type Shell struct {
	Feed string `json:"feed"`
	// URL is its address as the caller can reach it, and LocalURL its address for a browser on the device.
	URL      string `json:"url"`
	LocalURL string `json:"local_url"`
	Port     int    `json:"port"`
	// Problem says why the port is not open.
	Problem string `json:"problem,omitempty"`
	// Version is that of the current one. It is empty until a mirror has made its first copy.
	Version string `json:"version"`
	// Pinned is set while a version was chosen over the newest.
	Pinned   bool      `json:"pinned"`
	Upstream string    `json:"upstream,omitempty"`
	Offline  Readiness `json:"offline"`
	// Versions has the newest first.
	Versions []ShellVersion `json:"versions"`
	// Skipped is set in the answer to a publisher, and names the hidden files that were left out.
	Skipped []string `json:"skipped,omitempty"`
}

// ShellVersion is one set of a shell's files.
type ShellVersion struct {
	// ID counts up, and tells apart the sets that their publisher gave the same Version.
	ID       string    `json:"id"`
	Version  string    `json:"version"`
	Size     int64     `json:"size"`
	Files    int       `json:"files"`
	Current  bool      `json:"current"`
	Mirrored bool      `json:"mirrored"`
	AddedAt  time.Time `json:"added_at"`
}

// ShellChange leaves alone what is nil.
type ShellChange struct {
	// Pin is the version or ID to serve; "" follows the newest again.
	Pin *string `json:"pin,omitempty"`
	// Port moves the shell of a named feed.
	Port *int `json:"port,omitempty"`
}

// Screen is the device's own display, as far as snaps drive it.
type Screen struct {
	// Supported is false on an engine that cannot set a snap's options.
	Supported bool `json:"supported"`
	// Browsers are the installed snaps that have a "url" option.
	Browsers []ScreenBrowser `json:"browsers"`
	// Missing names the snaps to install for a screen, in that order.
	Missing []string `json:"missing"`
}

// ScreenBrowser is a snap that shows a web page.
type ScreenBrowser struct {
	Snap string `json:"snap"`
	URL  string `json:"url"`
	// Feed is set when URL is that feed's shell.
	Feed string `json:"feed,omitempty"`
	// Advice says what else keeps the page from being seen.
	Advice string `json:"advice,omitempty"`
}

// ScreenChange points a browser at a feed's shell.
type ScreenChange struct {
	Feed string `json:"feed,omitempty"`
	// Snap can be left out where there is only one browser, or where wpe-webkit-mir-kiosk is installed.
	Snap string `json:"snap,omitempty"`
}
