package disk

import (
	"context"
	"path/filepath"
	"slices"

	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
	"webdm/snapops"
)

// uploaded names the catalogue's files that came by upload. Those that the owner copied in are never deleted unasked.
type uploaded struct {
	Format  int      `json:"format"`
	Digests []string `json:"sha3-384"`
}

func (s *Service) uploadedPath() string { return filepath.Join(s.env.Path(folder), "uploaded.json") }

// NoteUploads lets files that were just added go once they are superseded.
func (s *Service) NoteUploads(added, catalog []snapops.CatalogFile) {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := uploaded{Format: format}
	for _, file := range catalog {
		isAdded := slices.ContainsFunc(added, func(other snapops.CatalogFile) bool { return other.File == file.File })
		if file.Digest != "" && (isAdded || slices.Contains(s.uploaded.Digests, file.Digest)) {
			next.Digests = append(next.Digests, file.Digest)
		}
	}
	if err := storage.WriteDocument(s.uploadedPath(), next); err != nil {
		s.env.Log.Warn("cannot note which snap files were uploaded", "error", err)
	}
	s.uploaded = next
	await.Wake(s.wake)
}

// dropSuperseded deletes the uploaded files that an installed snap has left behind, apart from the last few.
func (s *Service) dropSuperseded(ctx context.Context) error {
	s.mu.Lock()
	digests := s.uploaded.Digests
	s.mu.Unlock()
	if s.settings.KeepUploads == 0 || len(digests) <= s.settings.KeepUploads {
		return nil
	}
	manager, err := s.needs.Snaps(ctx)
	if err != nil {
		return nil // A device whose snaps are switched off keeps its files.
	}
	found, err := manager.Leftovers(ctx)
	catalog, kept := manager.Catalog(), map[string]int{}
	// A snap's files come with the newest first.
	for _, old := range found {
		isUpload := func(file snapops.CatalogFile) bool {
			return file.File == old.Name && slices.Contains(digests, file.Digest)
		}
		if old.Kind != "file" || !slices.ContainsFunc(catalog, isUpload) {
			continue
		}
		if _, absent := manager.Get(ctx, old.Package, snapops.Filter{InstalledOnly: true}); absent != nil {
			continue
		}
		if kept[old.Package]++; kept[old.Package] <= s.settings.KeepUploads {
			continue
		}
		if err := manager.DeleteFile(old.Name); err != nil {
			return err
		}
		s.env.Audit("automatic clean-up", "deleted the superseded upload "+old.Name+" from the catalogue")
	}
	return err
}
