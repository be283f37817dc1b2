//go:build e2e

package rig

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

const latest = "latest"

var risks = []string{"stable", "candidate", "beta", "edge"}

type channel struct{ track, risk string }

// parseChannel takes "risk", "track" or "track/risk".
func parseChannel(name, impliedTrack string) channel {
	if name == "" || slices.Contains(risks, name) {
		return channel{impliedTrack, cmp.Or(name, risks[0])}
	}
	track, risk, _ := strings.Cut(name, "/")
	return channel{track, cmp.Or(risk, risks[0])}
}

// String leaves out the track "latest", as the store does.
func (c channel) String() string { return strings.TrimPrefix(c.track+"/"+c.risk, latest+"/") }

// A listing is all that the store has under one name.
type listing struct {
	defaultTrack string
	revisions    map[int]StoreSnap
	// released has the revision in each open channel.
	released map[channel]int
}

// open lists the open channels: the default track, "latest", and then the
// highest tracks, each from stable to edge. snapd takes the first for the default.
func (l *listing) open() []channel {
	rank := func(c channel) int { return slices.Index([]string{l.defaultTrack, latest, c.track}, c.track) }
	return slices.SortedFunc(maps.Keys(l.released), func(a, b channel) int {
		return cmp.Or(rank(a)-rank(b), cmp.Compare(b.track, a.track), slices.Index(risks, a.risk)-slices.Index(risks, b.risk))
	})
}

// resolve follows a closed channel to the next safer one of its track.
func (l *listing) resolve(wanted channel) (effective channel, found bool) {
	for _, risk := range slices.Backward(risks[:slices.Index(risks, wanted.risk)+1]) {
		if effective = (channel{wanted.track, risk}); l.released[effective] != 0 {
			return effective, true
		}
	}
	return wanted, false
}

// SetDefaultTrack names the track that a channel without one means, for a snap that was added.
func (s *Store) SetDefaultTrack(name, track string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.snaps[name].defaultTrack = track
}

// CloseChannel empties a channel, so that those who follow it get the next safer one.
func (s *Store) CloseChannel(name, closed string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.snaps[name].released, parseChannel(closed, latest))
}
