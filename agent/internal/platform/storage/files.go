package storage

import (
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

// Files is one owner's part of the state directory. Every name is relative to that directory.
type Files struct {
	// Paths are files and folders at its top level.
	Paths []string
	// Local are folders beneath those that stay on this device: no snapshot takes them, and a restore leaves them alone.
	Local []string
	// Identity are those of Paths, or names beneath them, that say which device this is and who may use it.
	// A restore that sets up a second device leaves them alone.
	Identity []string
}

// Within reports whether name is one of paths, or beneath one.
func Within(name string, paths []string) bool {
	return slices.ContainsFunc(paths, func(path string) bool { return name == path || strings.HasPrefix(name, path+"/") })
}

// DiskUse gives the bytes of disk that the files take, the local ones too. It visits every file, so it can be slow.
func (f Files) DiskUse(stateDir string) (bytes int64) {
	for _, path := range f.Paths {
		// What vanishes meanwhile, or cannot be read, counts for nothing.
		_ = filepath.WalkDir(filepath.Join(stateDir, path), func(_ string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() {
				return nil
			}
			if info, err := entry.Info(); err == nil {
				bytes += info.Sys().(*syscall.Stat_t).Blocks * 512
			}
			return nil
		})
	}
	return bytes
}
