package snapops

import "webdm/snapops/internal/snapfile"

// Architecture is this machine's, by the name that snaps use, such as armhf.
func Architecture() string { return snapfile.HostArch() }

// ValidName reports whether a snap may have that name.
func ValidName(name string) bool { return snapfile.ValidName(name) }

// SnapFile is what a .snap file says that it is.
type SnapFile struct {
	Name, Version string
	// Architectures is empty, or holds "all", for a snap that runs anywhere.
	Architectures []string
}

// ReadSnapFile checks that path is a whole snap, for any architecture, and describes it.
func ReadSnapFile(path string) (SnapFile, error) {
	image, err := snapfile.Open(path)
	if err != nil {
		return SnapFile{}, explainFile(err)
	}
	defer image.Close()
	info, err := image.Info()
	return SnapFile{Name: info.Name, Version: info.Version, Architectures: info.Architectures}, explainFile(err)
}
