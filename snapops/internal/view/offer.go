package view

import (
	"fmt"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/snapfile"
)

// Offer is what an upgrade would bring. Its Version is empty when there is nothing newer.
type Offer struct {
	Version string
	// File is nil when it comes from the store.
	File       *catalog.Entry
	Identities []string
	// Blocked says why a newer file was passed over, if one was.
	Blocked string
}

// Offer keeps a snap to its source: the store for one that follows a channel, unsigned
// files for one that came unsigned, and the store or signed files for a signed file.
func (s *State) Offer(snap *Snap) (offer Offer) {
	// The store judges by revision, so its update counts whatever its version is called.
	listing, listed := s.Updates[snap.Name]
	if listed {
		offer = Offer{Version: listing.Version, Identities: []string{choices.ByRevision(listing.Revision)}}
	}
	files := s.Files(snap.Name)
	for i := range files {
		file := &files[i]
		if !s.IsNewer(file, snap) || listed && file.Revision < storeNumber(listing.Revision) {
			continue
		}
		why := s.passOver(file, snap)
		if why == "" {
			offer.Version, offer.File, offer.Identities = file.Info.Version, file, FileIdentities(file)
			break
		}
		if offer.Blocked == "" {
			offer.Blocked = why
		}
	}
	return offer
}

// SameSource reports whether a file comes from where the installed snap did.
func (s *State) SameSource(file *catalog.Entry, snap *Snap) bool {
	return !s.Abilities.Signatures || file.Unsigned == snap.Unsigned && (snap.Unsigned || snap.Channel == "")
}

func (s *State) passOver(file *catalog.Entry, snap *Snap) string {
	if s.SameSource(file, snap) {
		return EpochConflict(file, snap)
	}
	source := "a signed file"
	if snap.Unsigned {
		source = "an unsigned file"
	} else if snap.Channel != "" {
		source = "the Snap Store"
	}
	return fmt.Sprintf("%s came from %s, so %s replaces it only if you choose that file or its version", snap.Name, source, file.File)
}

// EpochConflict says why a file cannot take over an installed snap's data, if it cannot.
func EpochConflict(file *catalog.Entry, snap *Snap) string {
	if snap.Meta.Name == "" || file.Info.Epoch.CanRead(snap.Meta.Epoch) {
		return ""
	}
	return fmt.Sprintf("%s has epoch %s and cannot read the data of epoch %s: install a version between the two first",
		file.File, file.Info.Epoch, snap.Meta.Epoch)
}

// IsNewer goes by revision where both are signed. Otherwise it goes by version and,
// where that says nothing, by which came to the device later.
func (s *State) IsNewer(file *catalog.Entry, snap *Snap) bool {
	if s.IsFileOf(file, snap, snap.Revision) {
		return false
	}
	origin, _ := s.Origin(snap, snap.Revision)
	if signed := max(storeNumber(snap.Revision), origin.Signed); signed > 0 && file.Revision > 0 {
		return file.Revision > signed
	}
	if order := snapfile.CompareReleases(file.Info.Version, snap.Version); order != 0 {
		return order > 0
	}
	arrived := origin.Arrived
	for _, other := range s.Files(snap.Name) {
		if other.Digest == origin.Digest {
			arrived = other.Arrived
		}
	}
	if arrived.IsZero() {
		arrived = snap.InstalledAt
	}
	return file.Arrived.After(arrived)
}
