package api

import (
	"encoding/json"
	"errors"
	"strconv"
	"strings"
	"time"
)

// DefaultFeed names the feed at /api/v1/pilet, which always exists.
const DefaultFeed = "default"

// The states of a FeedSync.
const (
	FeedSyncing = "syncing"
	FeedSynced  = "synced"
	// FeedFailing: the last attempt failed, wholly or in part. What it could not copy is served as it was before.
	FeedFailing = "failing"
)

// Feed is a list of pilets that a Piral shell loads.
type Feed struct {
	Name string `json:"name"`
	// URL is where a shell reads the feed, and where pilets are published.
	URL     string `json:"url"`
	Private bool   `json:"private"`
	// Origins are the web pages that may read it; with none, any may.
	Origins   []string  `json:"origins"`
	Pilets    int       `json:"pilets"`
	CreatedAt time.Time `json:"created_at"`
	// WatchDir is the folder on the device whose .tgz files are published here.
	WatchDir string         `json:"watch_dir"`
	Rejected []RejectedFile `json:"rejected,omitempty"`

	// Offline says whether screens get all that they need of it without the internet.
	Offline Readiness `json:"offline"`

	// The fields from here on are set for a mirror, which has an Upstream, a ShellUpstream or both.
	ShellUpstream  string    `json:"shell_upstream,omitempty"`
	Upstream       string    `json:"upstream,omitempty"`
	HasCredentials bool      `json:"has_credentials,omitempty"`
	HasCA          bool      `json:"has_ca,omitempty"`
	Interval       Seconds   `json:"interval,omitempty"`
	Sync           *FeedSync `json:"sync,omitempty"`
}

// Readiness is whether a feed and its shell work without the internet.
type Readiness struct {
	Ready bool `json:"ready"`
	// Lacks has a sentence for each thing that keeps it from being ready.
	Lacks []string `json:"lacks"`
	// Unlisted counts the copies whose files were found by reading their code, because the upstream lists none.
	Unlisted int `json:"unlisted"`
}

// RejectedFile is a file of the watched folder that could not be published.
type RejectedFile struct {
	File   string `json:"file"`
	Reason string `json:"reason"`
}

// FeedSync is how a mirror has fared since the agent started.
type FeedSync struct {
	State    string    `json:"state"`
	SyncedAt time.Time `json:"synced_at,omitzero"`
	NextAt   time.Time `json:"next_at,omitzero"`
	// Failures counts the attempts since the last success, which clears LastError.
	Failures    int       `json:"failures,omitempty"`
	LastError   string    `json:"last_error,omitempty"`
	LastErrorAt time.Time `json:"last_error_at,omitzero"`
}

// FeedChange leaves alone what is nil, and removes what is empty.
type FeedChange struct {
	Private  *bool     `json:"private,omitempty"`
	Origins  *[]string `json:"origins,omitempty"`
	Upstream *string   `json:"upstream,omitempty"`
	// ShellUpstream is the address of a web app to mirror as the feed's shell.
	ShellUpstream *string `json:"shell_upstream,omitempty"`
	// Credentials is the upstream's Authorization header. A lone word is sent as a bearer token.
	Credentials *string `json:"credentials,omitempty"`
	// CA holds certificates in PEM, trusted beside the system's.
	CA       *string  `json:"ca,omitempty"`
	Interval *Seconds `json:"interval,omitempty"`
}

// Seconds is a length of time. In JSON it is a number, and is also read from text such as "5m".
type Seconds int64

// UnmarshalJSON reads 300, "300" or "5m".
func (s *Seconds) UnmarshalJSON(value []byte) error {
	text := strings.ToLower(strings.ReplaceAll(strings.Trim(string(value), `"`), " ", ""))
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	length, err := time.ParseDuration(text)
	if err != nil || length%time.Second != 0 {
		return errors.New(`a length of time must be whole seconds, such as 300 or "5m"`)
	}
	*s = Seconds(length / time.Second)
	return nil
}

// Pilet is all the versions of one name in a feed.
type Pilet struct {
	Feed string `json:"feed"`
	Name string `json:"name"`
	// Version is the current one, which Spec, Size, Mirrored and Complete describe. It is
	// empty when every version has a tag, or the upstream has withdrawn the pilet.
	Version  string `json:"version"`
	Spec     string `json:"spec"`
	Size     int64  `json:"size"`
	Mirrored bool   `json:"mirrored"`
	// Complete is false for a copy of which files may be missing.
	Complete bool `json:"complete"`
	Enabled  bool `json:"enabled"`
	Pinned   bool `json:"pinned"`
	// Overrides is set when a local version is served in place of the upstream's.
	Overrides bool `json:"overrides"`
	// OnTrial is set while a rule gives some screens another version.
	OnTrial      bool            `json:"on_trial,omitempty"`
	Config       json.RawMessage `json:"config,omitempty"`
	VersionCount int             `json:"version_count"`
	CreatedAt    time.Time       `json:"created_at"`
	UpdatedAt    time.Time       `json:"updated_at"`
	// Versions, newest first, is left out of lists.
	Versions []PiletVersion `json:"versions,omitempty"`
}

// PiletVersion is a published version, or a copy of the upstream's.
type PiletVersion struct {
	// ID tells apart copies with one version number. For a published version it is that number.
	ID       string    `json:"id"`
	Version  string    `json:"version"`
	Tag      string    `json:"tag,omitempty"`
	Spec     string    `json:"spec"`
	Size     int64     `json:"size"`
	Files    int       `json:"files"`
	Current  bool      `json:"current"`
	Mirrored bool      `json:"mirrored"`
	Complete bool      `json:"complete"`
	AddedAt  time.Time `json:"added_at"`
	// Rule keeps the version for some screens.
	Rule *PiletRule `json:"rule,omitempty"`
}

// PiletRule gives a version to some screens, and keeps it from the others.
type PiletRule struct {
	// Share is a percentage of all screens.
	Share int `json:"share,omitempty"`
	// Screens holds names or IP addresses.
	Screens []string `json:"screens,omitempty"`
}

// PiletChange leaves alone what is nil.
type PiletChange struct {
	Enabled *bool `json:"enabled,omitempty"`
	// Pin is the version or ID to serve; "" follows the newest again.
	Pin *string `json:"pin,omitempty"`
	// Config is a JSON object; null removes it.
	Config json.RawMessage `json:"config,omitempty"`
}

// Published is a version that a feed has accepted.
type Published struct {
	Feed    string `json:"feed"`
	Name    string `json:"name"`
	Version string `json:"version"`
	Spec    string `json:"spec"`
	Tag     string `json:"tag,omitempty"`
	// Current reports whether the feed now serves it to a shell that asks for no tag.
	Current bool `json:"current"`
}

// FeedLogin is a request of "pilet publish --interactive" that waits for an admin.
// Only From is the agent's own knowledge; the client chose the other words.
type FeedLogin struct {
	ID          string    `json:"id"`
	ClientID    string    `json:"client_id"`
	ClientName  string    `json:"client_name"`
	Description string    `json:"description"`
	From        string    `json:"from"`
	ExpiresAt   time.Time `json:"expires_at"`
}
