package snapops

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"webdm/snapops/internal/catalog"
	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/snapfile"
)

// Bundle is what another device needs to install one snap.
type Bundle struct {
	// Name is the snap's own, without an instance key.
	Name, Version string
	// Needs is as in SnapFile.
	Needs []string
	// Files are the snap, its components and, if it is signed, its assertions.
	Files []BundleFile
}

// BundleFile is one that Upload.Add takes.
type BundleFile struct {
	Name string
	Size int64
	Open func() (io.ReadCloser, error)
}

// Bundle gives the installed revision of a snap, or else its newest file in the catalogue.
func (m *Manager) Bundle(ctx context.Context, name string) (Bundle, error) {
	snap, err := m.findInstalled(ctx, name)
	archiver, keepsFiles := m.engine.(engine.Archiver)
	if err != nil || !keepsFiles {
		return m.catalogBundle(model.ParseName(name).Snap)
	}
	own, _ := snapfile.SplitInstance(snap.Name)
	files, err := archiver.Files(ctx, snap.Snap)
	return Bundle{
		Name: own, Version: snap.Version, Needs: needsOf(snap.Meta),
		Files: convert(files, func(file engine.File) BundleFile { return BundleFile(file) }),
	}, m.engineFailed(err)
}

func (m *Manager) catalogBundle(name string) (Bundle, error) {
	state := m.view.Current()
	entries, snap := state.Files(name), state.Installed[name]
	if len(entries) == 0 {
		return Bundle{}, model.Refuse(model.KindNotFound, "this device has no file of %.100q: install it or upload it here first", name)
	}
	installed := slices.IndexFunc(entries, func(file catalog.Entry) bool { return snap != nil && state.IsFileOf(&file, snap, snap.Revision) })
	entry := entries[max(installed, 0)]
	bundle, paths := Bundle{Name: name, Version: entry.Info.Version, Needs: needsOf(entry.Info)}, []string{entry.Path}
	for _, component := range entry.Components {
		paths = append(paths, component.Path)
	}
	for i, path := range slices.Concat(paths, entry.Assertions) {
		label := filepath.Base(path)
		if i >= len(paths) {
			// The catalogue may keep assertions under any name, a hidden one too.
			label = fmt.Sprintf("%s_%d_%d.assert", name, entry.Revision, i-len(paths)+1)
		}
		file, err := engine.FileAt(label, path)
		if err != nil {
			return Bundle{}, err
		}
		bundle.Files = append(bundle.Files, BundleFile(file))
	}
	return bundle, nil
}
