package backup

import (
	"errors"
	"os"
	"path"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/backup/swap"
)

// hardwareFile binds the identity to one board. No backup holds it, so a restored identity takes to the board that it finds.
const hardwareFile = "hardware.json"

const maxSkipped, maxSkippedLength = 100, 255

// layoutOf merges what the agent and its services claim.
func layoutOf(claims []storage.Files) (all storage.Files) {
	for _, files := range claims {
		all.Paths, all.Local, all.Identity = append(all.Paths, files.Paths...), append(all.Local, files.Local...), append(all.Identity, files.Identity...)
	}
	return all
}

func (s *Service) claims() (claims []storage.Files) {
	for _, store := range s.needs.Stores() {
		claims = append(claims, store.Files)
	}
	return claims
}

// selection is what a full backup leaves out.
type selection struct {
	Snaps []string `json:"skip_snaps,omitempty"`
	// Folders are names at the top of the state directory, or patterns for folders in an export.
	Folders []string `json:"skip_folders,omitempty"`
}

// tidy refuses what would make a backup that cannot be restored, and names that can match nothing.
func (s *Service) tidy(skip *selection) error {
	if len(skip.Snaps)+len(skip.Folders) > maxSkipped {
		return route.BadRequest("at most %d snaps and folders can be left out", maxSkipped)
	}
	clean := func(names []string, change func(string) string) (cleaned []string) {
		for _, name := range names {
			if name = change(strings.TrimSpace(name)); name != "" && !slices.Contains(cleaned, name) {
				cleaned = append(cleaned, name)
			}
		}
		return cleaned
	}
	skip.Snaps = clean(skip.Snaps, strings.ToLower)
	skip.Folders = clean(skip.Folders, func(name string) string { return strings.Trim(path.Clean("/"+name), "/") })
	if slices.ContainsFunc(slices.Concat(skip.Snaps, skip.Folders), func(name string) bool { return len(name) > maxSkippedLength }) {
		return route.BadRequest("a name to leave out may have at most %d bytes", maxSkippedLength)
	}
	layout := layoutOf(s.claims())
	for _, name := range skip.Folders {
		_, absent := os.Lstat(s.env.Path(name))
		_, malformed := path.Match(name, "")
		parts := strings.Split(name, "/")
		switch {
		case len(parts) > 3 && parts[0] == "snaps" && parts[2] == "data" && malformed == nil:
		case holdsIdentity(layout, name):
			return route.BadRequest("%s holds the device's identity, so it cannot be left out", name)
		case len(parts) > 1 || !swap.Moves(name) || absent != nil && !slices.Contains(layout.Paths, name):
			return route.BadRequest("cannot leave out %q: name a folder at the top of the state directory, such as catalog, or one in a snap's data, such as snaps/NAME/data/common/cache", name)
		}
	}
	return nil
}

func holdsIdentity(layout storage.Files, name string) bool {
	return slices.ContainsFunc(layout.Identity, func(own string) bool { return storage.Within(own, []string{name}) })
}

func (skip selection) stateFolders() []string {
	return slices.DeleteFunc(slices.Clone(skip.Folders), func(name string) bool { return strings.Contains(name, "/") })
}

// leavesOut reports whether an exported name is in a folder to skip.
func (skip selection) leavesOut(name string) bool {
	for name = path.Clean(name); len(skip.Folders) > 0 && strings.Count(name, "/") > 1; name = path.Dir(name) {
		for _, pattern := range skip.Folders {
			if matches, _ := path.Match(pattern, name); matches || pattern == name {
				return true
			}
		}
	}
	return false
}

// snapshot has each service add its own files. What none of them claims is kept too, since a restore replaces it.
func (s *Service) snapshot(leftOut []string) (release func(), err error) {
	entries, err := os.ReadDir(s.env.StateDir)
	if err != nil {
		return func() {}, err
	}
	claimed := layoutOf(s.claims()).Paths
	var unclaimed []string
	for _, entry := range entries {
		if swap.Moves(entry.Name()) && !slices.Contains(claimed, entry.Name()) {
			unclaimed = append(unclaimed, entry.Name())
		}
	}
	stores := append(s.needs.Stores(), storage.Store{Files: storage.Files{Paths: unclaimed}, Snapshot: func(into *storage.Snapshot) (err error) {
		for _, name := range unclaimed {
			err = errors.Join(err, into.Link(name))
		}
		return err
	}})
	for i := range stores {
		stores[i].Files.Local = slices.Concat(stores[i].Files.Local, leftOut, []string{hardwareFile})
	}
	return storage.TakeSnapshot(s.env.StateDir, s.env.Path(snapshotDir), stores)
}
