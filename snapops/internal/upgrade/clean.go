package upgrade

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strconv"

	"webdm/internal/bytesize"
	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/view"
)

// dataOf gives the folders of a kept revision's own data.
func dataOf(snap *view.Snap, revision string) (dirs []string) {
	for _, dir := range snap.DataDirs {
		dirs = append(dirs, filepath.Join(filepath.Dir(dir), revision))
	}
	return dirs
}

func codeSize(snap *view.Snap, revision string) int64 {
	if position := snap.Position(revision); position >= 0 && snap.Kept[position].Size > 0 {
		return snap.Kept[position].Size
	}
	return measure([]string{filepath.Join(filepath.Dir(snap.Dir), revision)}, 0).bytes
}

func revisionSize(snap *view.Snap, revision string) int64 {
	return codeSize(snap, revision) + measure(dataOf(snap, revision), 0).bytes
}

// DiskUses lists each snap that is installed or has snapshots.
func (g *Guardian) DiskUses() ([]model.DiskUse, error) {
	uses := map[string]model.DiskUse{}
	for name, snap := range g.View.Installed() {
		data := measure(allData(snap), 0)
		use := model.DiskUse{Code: codeSize(snap, snap.Revision), Data: data.bytes, Partial: !data.whole}
		for _, kept := range snap.Kept {
			if kept.Revision != snap.Revision {
				use.OldRevisions += revisionSize(snap, kept.Revision)
			}
		}
		uses[name] = use
	}
	snapshots, err := g.snapshots("")
	for _, snapshot := range snapshots {
		use := uses[snapshot.Snap]
		use.Snapshots += snapshot.Size
		uses[snapshot.Snap] = use
	}
	sorted := []model.DiskUse{}
	for _, name := range slices.Sorted(maps.Keys(uses)) {
		use := uses[name]
		use.Package = name
		sorted = append(sorted, use)
	}
	return sorted, err
}

// Leftovers lists what Clean would delete now.
func (g *Guardian) Leftovers() ([]model.Leftover, error) {
	snapshots, err := g.snapshots("")
	state := g.View.Current()
	found := append([]model.Leftover{}, plan.Leftovers(plan.World{State: state, Snapshots: snapshots})...)
	for i, left := range found {
		if left.Kind == model.LeftRevision {
			found[i].Size = revisionSize(state.Installed[left.Package], left.Name)
		}
	}
	return found, err
}

// Clean starts a job that deletes the leftovers.
func (g *Guardian) Clean(by string) (model.Job, error) {
	before := g.View.Installed()
	found, err := g.Leftovers()
	if err != nil {
		return model.Job{}, model.EngineFailed(g.Engine.Name(), err)
	}
	var size int64
	r := jobs.New(model.Clean, "", "")
	for _, left := range found {
		switch size += left.Size; left.Kind {
		case model.LeftRevision:
			r.Steps = append(r.Steps, engine.Op{Kind: engine.Drop, Snap: left.Package, Revision: left.Name})
		case model.LeftSnapshot:
			id, _ := strconv.ParseUint(left.Name, 10, 64) // The plan wrote it.
			r.Steps = append(r.Steps, engine.Op{Kind: engine.Forget, Snap: left.Package, Snapshot: id})
		default:
			r.Files = append(r.Files, left.Name)
		}
		if !slices.Contains(r.Snaps, left.Package) {
			r.Snaps = append(r.Snaps, left.Package)
		}
	}
	r.By, r.Summary = by, fmt.Sprintf("Free %s of disk", bytesize.Format(size))
	return g.Queue.Admit(r, func() error {
		for _, name := range r.Snaps {
			if was, now := before[name], g.snap(name); (was == nil) != (now == nil) || now != nil && now.Revision != was.Revision {
				return model.Refuse(model.KindConflict, "%s has just changed: look again at what can be freed", name)
			}
		}
		return nil
	})
}

// clean deletes the files first, since that needs no room.
func (g *Guardian) clean(j *jobs.Job) (string, error) {
	// After a restart the same name may be a new upload's, so files are left for the next clean-up.
	for _, name := range j.Read().Files {
		if j.Resumed {
			break
		}
		if err := g.View.DeleteFile(name); err != nil && !errors.Is(err, catalog.ErrNotFound) {
			return "", err
		}
	}
	return "Done", g.applySteps(j.Context, j, 100)
}
