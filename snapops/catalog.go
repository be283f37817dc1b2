package snapops

import (
	"errors"
	"io"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/snapfile"
)

// CatalogFile is one file of the local catalogue.
type CatalogFile struct {
	File string `json:"file"`
	Size int64  `json:"size"`
	// Error says why the file cannot be used. The other fields are then empty.
	Error   string `json:"error,omitempty"`
	Name    string `json:"name,omitempty"`
	Version string `json:"version,omitempty"`
	Vendor  string `json:"vendor,omitempty"`
	Type    string `json:"type,omitempty"`
	Icon    string `json:"icon,omitempty"`
	// Signed is set when the file has assertions. snapd checks them when it installs.
	Signed bool `json:"signed"`
}

func (m *Manager) describeFiles(entries []catalog.Entry) []CatalogFile {
	files := []CatalogFile{}
	for _, entry := range entries {
		info := entry.Info
		file := CatalogFile{
			File: entry.File, Size: entry.Size, Name: info.Name, Version: info.Version, Vendor: info.Vendor,
			Type: specType(info.Type), Icon: iconPath(entry.IconHash), Signed: len(entry.Assertions) > 0,
		}
		if !entry.Trusted && !m.checksSignatures() {
			file = CatalogFile{File: entry.File, Size: entry.Size, Error: cannotCheck}
		}
		files = append(files, file)
	}
	return files
}

const cannotCheck = "the builtin engine cannot check signatures: an admin has to upload the file as unsigned"

// Catalog lists the catalogue's snaps, and then the files that cannot be used.
func (m *Manager) Catalog() []CatalogFile {
	files := m.describeFiles(m.catalog.Entries())
	for _, problem := range m.catalog.Problems() {
		files = append(files, CatalogFile{File: problem.File, Size: problem.Size, Error: problem.Err.Error()})
	}
	return files
}

// DeleteFile removes a file from the catalogue, unless a job needs it. What is installed stays.
func (m *Manager) DeleteFile(name string) error {
	m.admitting.Lock()
	defer m.admitting.Unlock()
	for _, entry := range m.catalog.Entries() {
		if entry.File == name {
			if err := m.checkFree(entry.Info.Name); err != nil {
				return err
			}
		}
	}
	return explainFile(m.catalog.Delete(name))
}

// Upload is a set of files that enter the catalogue together or not at all.
type Upload struct {
	manager *Manager
	files   *catalog.Upload
}

// BeginUpload starts an upload. The caller defers Discard.
func (m *Manager) BeginUpload() *Upload { return &Upload{manager: m, files: m.catalog.Begin()} }

// Add streams one .snap or .assert file to disk, and checks it.
func (u *Upload) Add(name string, content io.Reader) error {
	return explainFile(u.files.Add(name, content))
}

// Commit gives the snaps that were added. With unsigned the caller vouches for
// them, which is as good as running them as root.
func (u *Upload) Commit(unsigned bool) ([]CatalogFile, error) {
	if !unsigned && !u.manager.checksSignatures() {
		return nil, refuse(KindUnsigned, cannotCheck)
	}
	entries, err := u.files.Commit(unsigned)
	u.manager.generation.Add(1)
	return u.manager.describeFiles(entries), explainFile(err)
}

// Discard drops whatever was not committed.
func (u *Upload) Discard() { u.files.Discard() }

func explainFile(err error) error {
	for _, known := range []struct {
		cause error
		kind  ErrorKind
	}{
		{snapfile.ErrTruncated, KindTruncated}, {snapfile.ErrArchitecture, KindArchitecture}, {snapfile.ErrNotSnap, KindNotSnap},
		{catalog.ErrNotFound, KindNotFound}, {catalog.ErrUnsigned, KindUnsigned}, {catalog.ErrConflict, KindConflict},
		{catalog.ErrTooLarge, KindTooLarge}, {catalog.ErrInvalid, KindInvalid},
	} {
		if errors.Is(err, known.cause) {
			return refuse(known.kind, "%v", err)
		}
	}
	return err
}
