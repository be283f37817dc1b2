package snapops

import (
	"context"

	"webdm/snapops/internal/model"
)

type (
	// DiskUse is what one snap takes on disk.
	DiskUse = model.DiskUse
	// Leftover is something that Clean would delete.
	Leftover = model.Leftover
)

// DiskUses lists each snap that is installed or has snapshots, by name. It visits every file of their data, so it can be slow.
func (m *Manager) DiskUses(ctx context.Context) ([]DiskUse, error) {
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return nil, err
	}
	uses, err := m.guardian.DiskUses()
	return uses, m.engineFailed(err)
}

// Leftovers lists what can be deleted without loss: old revisions, old files of the catalogue, and copies of data that lives on.
func (m *Manager) Leftovers(ctx context.Context) ([]Leftover, error) {
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return nil, err
	}
	found, err := m.guardian.Leftovers()
	return found, m.engineFailed(err)
}

// Clean starts a job that deletes the Leftovers as they are now.
func (m *Manager) Clean(ctx context.Context, by string) (Job, error) {
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return Job{}, err
	}
	return m.guardian.Clean(by)
}
