// Package swap replaces the content of a state directory so that a kill or a failure at any step ends as the old
// state or the new. Mount points and linked folders stay where they are, and get the new content on their own disk.
// It touches only the state directory and the folders that its links lead to.
package swap

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

// root is the name of the state directory itself, among the volumes.
const root = "."

// Moves reports whether a name in the state directory can be part of a backup at all.
func Moves(name string) bool {
	return !strings.HasPrefix(name, ".") && name != "control.sock" && !slices.ContainsFunc(strings.Split(name, "/"), storage.IsBookkeeping)
}

// Plan is a swap that is staged, and how far it has come. Its owner keeps it on disk.
type Plan struct {
	ID string `json:"id"`
	// Volumes are the folders that cannot be renamed, or renamed into: the state directory, the mount points
	// beneath it, and its links to folders elsewhere. Each has a work folder of its own.
	Volumes []string `json:"volumes"`
	// Keep names what stays as it is.
	Keep []string `json:"keep"`
	// Pending are the volumes that have still to be swapped or, once Failure is set, to be put back.
	Pending []string `json:"pending"`
	// Failure is why the swap was given up.
	Failure string `json:"failure,omitempty"`
}

func (p *Plan) workDir(stateDir, volume string) string {
	return filepath.Join(stateDir, volume, storage.WorkPrefix+p.ID)
}

// volumeOf gives the deepest volume that holds name.
func (p *Plan) volumeOf(name string) string {
	for ; name != root && !slices.Contains(p.Volumes, name); name = filepath.Dir(name) {
	}
	return name
}

// holdsFixed reports whether name is a folder that has to stay in place, because something beneath it does.
func (p *Plan) holdsFixed(name string) bool {
	return slices.ContainsFunc(slices.Concat(p.Keep, p.Volumes), func(fixed string) bool { return strings.HasPrefix(fixed, name+"/") })
}

// parts lists the largest files and folders under folder that move whole. The tree in base is laid out like the state directory.
func (p *Plan) parts(base, folder string) (found []string, err error) {
	entries, err := os.ReadDir(filepath.Join(base, folder))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		switch name := filepath.Join(folder, entry.Name()); {
		case !Moves(name) || slices.Contains(p.Keep, name) || slices.Contains(p.Volumes, name):
		case p.holdsFixed(name) && !entry.Type().IsRegular():
			beneath, err := p.parts(base, name)
			if err != nil {
				return nil, err
			}
			found = append(found, beneath...)
		default:
			found = append(found, name)
		}
	}
	return found, err
}

// volume is a folder of the state that is somewhere else.
type volume struct {
	name, real string
	linked     bool
}

// survey finds the volumes beneath the state directory, and refuses a layout that no swap could get through.
func survey(stateDir string, keep []string) ([]volume, error) {
	top, err := filepath.EvalSymlinks(stateDir)
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(top)
	volumes := []volume{{name: root, real: top}}
	visit := func(entry storage.Entry) error {
		switch {
		case entry.Linked && !entry.Info.IsDir():
		case entry.Linked && slices.ContainsFunc(volumes, func(v volume) bool {
			return storage.Within(entry.Real, []string{v.real}) || storage.Within(v.real, []string{entry.Real})
		}):
			return fs.SkipDir // A second way to the same files is replaced like a file.
		case !entry.Linked && !isMountPoint(entry):
		case !entry.Info.IsDir():
			return route.Conflict("the file %s in the state directory is a mount point, so a restore cannot replace it: unmount it, or mount its folder instead", entry.Name)
		default:
			volumes = append(volumes, volume{entry.Name, entry.Real, entry.Linked})
		}
		return nil
	}
	for i := 0; err == nil && i < len(entries); i++ {
		if Moves(entries[i].Name()) {
			err = storage.Walk(top, entries[i].Name(), keep, visit)
		}
	}
	return volumes, err
}

// isMountPoint misses a bind mount within one disk before Linux 5.8. The swap then fails there, and is undone.
func isMountPoint(entry storage.Entry) bool {
	var facts unix.Statx_t
	if unix.Statx(unix.AT_FDCWD, entry.Real, 0, 0, &facts) == nil && facts.Attributes&unix.STATX_ATTR_MOUNT_ROOT != 0 {
		return true
	}
	if !entry.Info.IsDir() {
		return false
	}
	parent, err := os.Stat(filepath.Dir(entry.Real))
	return err == nil && parent.Sys().(*syscall.Stat_t).Dev != entry.Info.Sys().(*syscall.Stat_t).Dev
}

// Folders gives the full path, with no link in it, of the state directory and of each part of it that is elsewhere.
func Folders(stateDir string, skip []string) (paths []string, err error) {
	volumes, err := survey(stateDir, skip)
	for _, v := range volumes {
		paths = append(paths, v.real)
	}
	return paths, err
}
