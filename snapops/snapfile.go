package snapops

import (
	"webdm/snapops/internal/snapfile"
	"webdm/snapops/internal/view"
)

// Architecture is this machine's, by the name that snaps use, such as armhf.
func Architecture() string { return snapfile.HostArch() }

// ValidName reports whether a snap may have that name.
func ValidName(name string) bool { return snapfile.ValidName(name) }

// SnapFile is what a .snap file says that it is.
type SnapFile struct {
	Name, Version string
	// Architectures is empty, or holds "all", for a snap that runs anywhere.
	Architectures []string
	// Needs names the snaps that snapd wants before it: snapd itself, its base and its default providers.
	Needs []string
}

// ReadSnapFile checks that path is a whole snap, for any architecture, and describes it.
func ReadSnapFile(path string) (SnapFile, error) {
	image, err := snapfile.Open(path)
	if err != nil {
		return SnapFile{}, explainFile(err)
	}
	defer image.Close()
	info, err := image.Info()
	return SnapFile{Name: info.Name, Version: info.Version, Architectures: info.Architectures, Needs: needsOf(info)}, explainFile(err)
}

func needsOf(info snapfile.Info) (names []string) {
	if info.Type != "app" {
		return nil
	}
	if base := view.BaseOf(info.Type, info.Base); base == "core" {
		names = []string{base}
	} else if names = []string{"snapd"}; base != "" {
		names = append(names, base)
	}
	for _, plug := range info.ContentPlugs {
		if plug.DefaultProvider != "" {
			names = append(names, plug.DefaultProvider)
		}
	}
	return names
}
