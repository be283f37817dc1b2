package snapops

import (
	"errors"
	"io"
	"slices"
	"strconv"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/view"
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
	// Revision is the one that they give it, and Digest its SHA3-384 as they write it.
	Revision string `json:"revision,omitempty"`
	Digest   string `json:"digest,omitempty"`
	// Installed is set when the snap's current revision came from these bytes.
	Installed bool `json:"installed,omitempty"`
	// Component names one of the snap's components, if that is what the file is.
	Component string `json:"component,omitempty"`
}

func (m *Manager) describeFiles(entries []catalog.Entry) []CatalogFile {
	files, state := []CatalogFile{}, m.view.Current()
	for _, entry := range entries {
		info := entry.Info
		file := CatalogFile{
			File: entry.File, Size: entry.Size, Name: info.Name, Version: info.Version, Vendor: info.Vendor,
			Type: view.SpecType(info.Type), Icon: view.IconPath(entry.IconHash), Signed: len(entry.Assertions) > 0, Digest: entry.Digest,
		}
		if entry.Revision > 0 {
			file.Revision = strconv.Itoa(entry.Revision)
		}
		if snap := state.Installed[info.Name]; snap != nil {
			file.Installed = state.IsFileOf(&entry, snap, snap.Revision)
		}
		if !entry.Trusted && !m.engine.Abilities().Signatures {
			file = CatalogFile{File: entry.File, Size: entry.Size, Error: cannotCheck}
		}
		files = append(files, file)
	}
	return files
}

const cannotCheck = "the builtin engine cannot check signatures: an admin has to upload the file as unsigned"

// Catalog lists the catalogue's snaps, their components, and then the files that cannot be used.
func (m *Manager) Catalog() []CatalogFile {
	entries := m.catalog.Entries()
	files := m.describeFiles(entries)
	for _, entry := range entries {
		for _, component := range entry.Components {
			if !slices.ContainsFunc(files, func(file CatalogFile) bool { return file.File == component.File }) {
				files = append(files, CatalogFile{
					File: component.File, Size: component.Size, Name: entry.Info.Name, Version: entry.Info.Version,
					Icon: view.IconPath(entry.IconHash), Signed: len(entry.Assertions) > 0, Component: component.Name,
				})
			}
		}
	}
	for _, problem := range m.catalog.Problems() {
		files = append(files, CatalogFile{File: problem.File, Size: problem.Size, Error: problem.Err.Error()})
	}
	return files
}

// DeleteFile removes a file from the catalogue, unless a job needs it. What is installed stays.
func (m *Manager) DeleteFile(name string) error {
	return m.queue.Exclusively(func() error {
		for _, entry := range m.catalog.Entries() {
			isComponent := slices.ContainsFunc(entry.Components, func(component catalog.Component) bool { return component.File == name })
			if entry.File == name || isComponent {
				if err := m.queue.CheckFree(entry.Info.Name); err != nil {
					return err
				}
			}
		}
		return explainFile(m.catalog.Delete(name))
	})
}

// Upload is a set of files that enter the catalogue together or not at all.
type Upload struct {
	manager *Manager
	files   *catalog.Upload
}

// BeginUpload starts an upload. The caller defers Discard.
func (m *Manager) BeginUpload() *Upload { return &Upload{manager: m, files: m.catalog.Begin()} }

// Add streams one .snap, .comp or .assert file to disk, and checks it.
func (u *Upload) Add(name string, content io.Reader) error {
	return explainFile(u.files.Add(name, content))
}

// Move is Add for a file that is on the device and no longer changes. If it is on the catalogue's disk, and digest
// gives its SHA3-384 as assertions spell it, then it is neither copied nor hashed, and Commit takes it away from path.
func (u *Upload) Move(name, path, digest string) error {
	return explainFile(u.files.Move(name, path, digest))
}

// Commit gives the snaps that were added. With unsigned the caller vouches for
// them, which is as good as running them as root.
func (u *Upload) Commit(unsigned bool) ([]CatalogFile, error) {
	if !unsigned && !u.manager.engine.Abilities().Signatures {
		return nil, model.Refuse(KindUnsigned, "%s", cannotCheck)
	}
	entries, err := u.files.Commit(unsigned)
	u.manager.signal.Touch()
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
			return model.Refuse(known.kind, "%v", err)
		}
	}
	return err
}
