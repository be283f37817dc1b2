package view

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/choices"
	"webdm/snapops/internal/engine"
)

// FileIdentities gives the names by which a file is known among those that were undone.
func FileIdentities(file *catalog.Entry) []string {
	identities := []string{choices.ByDigest(file.Digest)}
	if file.Revision > 0 {
		identities = append(identities, choices.ByRevision(strconv.Itoa(file.Revision)))
	}
	return identities
}

// storeNumber gives the number of a revision that the store has signed, and 0 for a local one such as x3.
func storeNumber(revision string) int {
	number, _ := strconv.Atoi(revision)
	return max(number, 0)
}

// Origin gives the file that a kept revision came from, if that is known.
func (s *State) Origin(snap *Snap, revision string) (choices.Origin, bool) {
	origin, known := s.Choices[snap.Name].Origins[revision]
	position := snap.Position(revision)
	return origin, known && position >= 0 && snap.Kept[position].Version == origin.Version
}

// Identities is FileIdentities for a kept revision. It is empty if the revision's file is not known.
func (s *State) Identities(snap *Snap, revision string) []string {
	if storeNumber(revision) > 0 {
		return []string{choices.ByRevision(revision)}
	}
	if origin, known := s.Origin(snap, revision); known {
		return FileIdentities(&catalog.Entry{Digest: origin.Digest, Revision: origin.Signed})
	}
	for _, file := range s.Files(snap.Name) {
		if s.IsFileOf(&file, snap, revision) {
			return FileIdentities(&file)
		}
	}
	return nil
}

// IsFileOf reports whether a kept revision was installed from these very bytes.
func (s *State) IsFileOf(file *catalog.Entry, snap *Snap, revision string) bool {
	if number := storeNumber(revision); number > 0 {
		return file.Revision == number
	}
	if origin, known := s.Origin(snap, revision); known {
		return origin.Digest == file.Digest
	}
	// With no digest to go by, a file of that version that was there at the time is taken for it.
	position := snap.Position(revision)
	fits := revision != snap.Revision || file.Size == snap.Size
	return position >= 0 && snap.Kept[position].Version == file.Info.Version && fits && !file.Arrived.After(snap.InstalledAt)
}

// RememberOrigin notes which file a snap's current revision came from, and forgets that of revisions that are gone.
func (v *View) RememberOrigin(name string, origin choices.Origin) {
	if snap := v.Installed()[name]; snap != nil && storeNumber(snap.Revision) == 0 && snap.Version == origin.Version {
		v.remember(snap, snap.Revision, origin)
	}
}

func (v *View) remember(snap *Snap, revision string, origin choices.Origin) {
	v.sources.Choices.Amend(snap.Name, func(c *choices.Choice) {
		maps.DeleteFunc(c.Origins, func(revision string, _ choices.Origin) bool { return snap.Position(revision) < 0 })
		c.Origins[revision] = origin
	})
}

// Identify hashes those revisions of a snap that were installed by hand, if the catalogue has a file that they could be.
func (v *View) Identify(ctx context.Context, name string) {
	digester, can := v.engine.(engine.Digester)
	if !can {
		return
	}
	v.identifying.Lock()
	defer v.identifying.Unlock()
	state := v.Current()
	snap := state.Installed[name]
	if snap == nil {
		return
	}
	for _, kept := range snap.Kept {
		_, known := state.Origin(snap, kept.Revision)
		if known || storeNumber(kept.Revision) > 0 || !slices.ContainsFunc(state.Files(name), func(file catalog.Entry) bool { return file.Info.Version == kept.Version }) {
			continue
		}
		// Without a digest, IsFileOf has its guess.
		if digest, err := digester.Digest(ctx, snap.Snap, kept.Revision); err == nil {
			v.remember(snap, kept.Revision, choices.Origin{Version: kept.Version, Digest: digest})
		}
	}
}

// identifyAll leaves out snaps that are being changed, whose jobs know their files.
func (v *View) identifyAll() {
	state := v.Current()
	for name := range state.Installed {
		if len(state.Files(name)) > 0 && state.Packages[name].Job == "" {
			v.Identify(v.life, name)
		}
	}
}

// adoptUndoneVersions takes a version that the first release undid to mean the files of it that are here now.
// snapd itself keeps the store from offering a revision that was reverted.
func (v *View) adoptUndoneVersions() {
	for name, choice := range v.sources.Choices.All() {
		if len(choice.UndoneVersions) == 0 {
			continue
		}
		v.sources.Choices.Amend(name, func(c *choices.Choice) {
			for _, file := range v.catalog.Entries() {
				if file.Info.Name == name && slices.Contains(c.UndoneVersions, file.Info.Version) {
					c.Reject(FileIdentities(&file)...)
				}
			}
			c.UndoneVersions = nil
		})
	}
}
