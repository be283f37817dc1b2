// Package plan is what a group of devices should look like, and which of them should look so yet. It opens no
// file and no connection.
package plan

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
)

// Format is that of everything that webdm keeps in NATS, and of a device's copy.
const Format = 1

// WaitsForWindow ends the message of a device that will go on once its update window opens.
const WaitsForWindow = "its upgrade waits for the update window"

// State is a desired state. It says nothing about what it does not name.
type State struct {
	Snaps  map[string]Snap `json:"snaps,omitempty"`
	Absent []string        `json:"absent,omitempty"`
	Feeds  map[string]Feed `json:"feeds,omitempty"`
	// Window is the devices' update window. They change an installed snap's version only within it.
	Window string `json:"window,omitempty"`
}

// Snap has to be installed. With no Version and no Channel, any version will do.
type Snap struct {
	Version string `json:"version,omitempty"`
	Channel string `json:"channel,omitempty"`
	Classic bool   `json:"classic,omitempty"`
	// Settings maps dotted options to JSON values; null unsets one.
	Settings map[string]json.RawMessage `json:"settings,omitempty"`
}

// Feed has to mirror its upstream.
type Feed struct {
	Upstream    string `json:"upstream"`
	Credentials string `json:"credentials,omitempty"`
	CA          string `json:"ca,omitempty"`
	// Interval is in seconds.
	Interval int64 `json:"interval,omitempty"`
}

// Ref names a release. Revisions count from 1, and begin again if NATS loses its data, which IDs do not.
type Ref struct {
	ID       string `json:"id,omitempty"`
	Revision uint64 `json:"revision,omitempty"`
}

// Release is one desired state. It never changes.
type Release struct {
	Format int `json:"format"`
	Ref
	State State `json:"state"`
	// Before is the release that all devices had been given, and so the one to go back to.
	Before Ref `json:"before,omitzero"`
}

// Plan is a group's newest release, and how far it has been rolled out.
type Plan struct {
	Release
	// Stages are rising percentages that end with 100, and Percent is the one that has been reached.
	Stages  []int `json:"stages"`
	Percent int   `json:"percent"`
	// Cut is the highest Rank that takes the release.
	Cut uint32 `json:"cut"`
	// Halted, if set, says why no more devices take it.
	Halted string `json:"halted,omitempty"`
	// RolledBack is set for a release that repeats an earlier one, which is never halted.
	RolledBack bool `json:"rolled_back,omitempty"`
	// SpreadMS is the time over which devices spread their reading of the next change.
	SpreadMS int `json:"spread_ms,omitempty"`
}

// Complete reports whether every device is to take the release.
func (p Plan) Complete() bool { return p.Cut == math.MaxUint32 && p.Halted == "" }

// NextStage is the percentage after the one that has been reached.
func (p Plan) NextStage() int {
	for _, percent := range p.Stages {
		if percent > p.Percent {
			return percent
		}
	}
	return 100
}

// For gives the release for a device of that rank, which follows current.
// One outside the stage never steps back, since going back to a version goes back to its data.
func (p Plan) For(rank uint32, current Ref) Ref {
	switch {
	case p.Halted == "" && rank <= p.Cut:
		return p.Ref
	case current.Revision > p.Before.Revision && current.Revision <= p.Revision:
		return current
	}
	return p.Before
}

// Rank is a device's place in the queue of every rollout of its group.
func Rank(group, device string) uint32 {
	sum := sha256.Sum256([]byte(group + "\n" + device))
	return binary.BigEndian.Uint32(sum[:])
}

// CutFor takes in that percentage of the ranks, rounded up. With none, it takes that share of all possible ranks.
func CutFor(percent int, ranks []uint32) uint32 {
	if percent >= 100 || len(ranks) == 0 {
		return uint32(math.MaxUint32 * uint64(min(percent, 100)) / 100)
	}
	sorted := slices.Sorted(slices.Values(ranks))
	return sorted[(percent*len(sorted)+99)/100-1]
}

// Decode reads a stored Plan, Release or status, and refuses one of another format.
func Decode(stored []byte, target any) error {
	var head struct{ Format int }
	if err := json.Unmarshal(stored, &head); err != nil || head.Format < 1 {
		return fmt.Errorf("it is damaged, or was not written by webdm")
	}
	if head.Format > Format {
		return NewerFormat(head.Format)
	}
	return json.Unmarshal(stored, target)
}

// NewerFormat is the error for what a later webdm wrote.
type NewerFormat int

func (f NewerFormat) Error() string {
	return fmt.Sprintf("it has format %d, but this webdm knows only up to %d: install a newer webdm", int(f), Format)
}

// ParseName reads the name of a group, a device or a feed. Names become parts of NATS subjects.
func ParseName(typed string) (string, error) {
	name := strings.ToLower(strings.TrimSpace(typed))
	if name == "" || len(name) > 64 || strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
		return "", fmt.Errorf("%.80q is not a name: use up to 64 letters (a to z), digits, hyphens and underscores", typed)
	}
	return name, nil
}
