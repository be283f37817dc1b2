package snapops

import (
	"archive/tar"
	"context"
	"io"

	"webdm/snapops/internal/transfer"
)

// Import asks for the snaps of an export to be put on this device.
type Import = transfer.Request

// Export streams every installed snap but those to skip, with all that is needed to bring it back offline.
// docs/reference/packages.md has the entries. emit need not read an entry's content.
func (m *Manager) Export(ctx context.Context, skip []string, emit func(*tar.Header, io.Reader) error) error {
	return m.porter.Export(ctx, skip, emit)
}

// CheckImport refuses what BeginImport could not finish, and changes nothing.
func (m *Manager) CheckImport(ctx context.Context, request Import) error {
	return m.porter.Check(ctx, request)
}

// BeginImport copies what it needs from the export, and starts a job that has a Result for each snap.
func (m *Manager) BeginImport(ctx context.Context, request Import) (Job, error) {
	return m.porter.Begin(ctx, request)
}
