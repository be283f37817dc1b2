package plan

import (
	"slices"
	"strconv"
	"strings"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// Leftovers lists what can go, with revisions before the snapshots that stand in for them. w.Snapshots has
// those of all snaps. A snap that is being changed or is on probation keeps all that it has.
func Leftovers(w World) (found []model.Leftover) {
	for _, p := range w.Sorted {
		if p.Job != "" || !p.ProbationUntil.IsZero() {
			continue
		}
		snap := w.Installed[p.Name]
		if snap != nil {
			found = append(found, w.oldRevisions(snap)...)
		}
		for i, file := range w.Catalog[p.Name] {
			if w.isOldFile(&file, i, snap) {
				found = append(found, model.Leftover{Kind: model.LeftFile, Package: p.Name, Name: file.File, Version: file.Info.Version, Size: file.Size})
			}
		}
	}
	return found
}

// oldRevisions leaves a kernel's, a base's and webdm's own alone: the first two may be in use, and webdm's is its only way back.
func (w World) oldRevisions(snap *view.Snap) (found []model.Leftover) {
	if snap.Type != "app" || snap.Name == model.Self || w.Packages[snap.Name].Health.State == model.HealthFailing {
		return nil
	}
	labels, stays := w.Choices[snap.Name].Snapshots, map[string]bool{}
	for i, kept := range snap.Kept {
		// The data of an earlier revision went on in the current one. That of a later one did not, and
		// only while snapd has such a revision from the store does it keep from installing it again.
		saved := slices.ContainsFunc(w.Snapshots, func(s engine.Snapshot) bool {
			return s.Snap == snap.Name && labels[s.ID].Time.Equal(s.Time) && labels[s.ID].Left == kept.Revision
		})
		if position := snap.Position(snap.Revision); i < position || i > position && saved && snap.Unsigned {
			found = append(found, model.Leftover{Kind: model.LeftRevision, Package: snap.Name, Name: kept.Revision, Version: kept.Version, Size: kept.Size})
		} else {
			stays[kept.Revision] = true
		}
	}
	for _, s := range w.Snapshots {
		if label := labels[s.ID]; s.Snap == snap.Name && label.Time.Equal(s.Time) && label.Spare && !stays[label.Left] {
			found = append(found, model.Leftover{Kind: model.LeftSnapshot, Package: snap.Name, Name: strconv.FormatUint(s.ID, 10), Version: s.Version, Size: s.Size})
		}
	}
	return found
}

// isOldFile keeps what an install without the internet could need: the newest file of a snap that
// is not installed, and of one that is, its own file and every newer one that has not been undone.
func (w World) isOldFile(file *catalog.Entry, rank int, snap *view.Snap) bool {
	instances := slices.ContainsFunc(w.Sorted, func(p model.Package) bool { return strings.HasPrefix(p.Name, file.Info.Name+"_") })
	switch {
	case instances:
		return false
	case snap == nil:
		return rank > 0
	case w.IsFileOf(file, snap, snap.Revision), w.Packages[snap.Name].Health.State == model.HealthFailing:
		return false
	}
	return !w.IsNewer(file, snap) || w.Choices[snap.Name].Rejects(view.FileIdentities(file)...)
}
