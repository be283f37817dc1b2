package storage

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"webdm/agent/internal/platform/route"
	"webdm/snapops/atomicfile"
)

// WorkPrefix begins the name of each folder in which a restore works, on whichever disk.
const WorkPrefix = ".restore-"

// Entry is a file or folder of the state directory, seen through any symbolic link to it.
type Entry struct {
	// Name is relative to the state directory, and Real is the full path with no link in it.
	Name, Real string
	Info       fs.FileInfo
	// Linked is set when the last part of Name is a symbolic link.
	Linked bool
}

// IsBookkeeping reports whether a name, in any folder, belongs to the file system or to unfinished work.
func IsBookkeeping(base string) bool {
	return base == "lost+found" || strings.HasPrefix(base, WorkPrefix)
}

// Walk visits top and all beneath it but the names in skip, each folder before its content. It follows symbolic
// links, apart from those that lead back to a folder above them. A link that leads nowhere is an error, since it
// usually means that a disk is missing. What is removed meanwhile is passed over, and visit may return fs.SkipDir.
func Walk(stateDir, top string, skip []string, visit func(Entry) error) error {
	root, err := filepath.EvalSymlinks(stateDir)
	if err != nil {
		return err
	}
	parent, err := filepath.EvalSymlinks(filepath.Join(root, filepath.Dir(top)))
	if err != nil {
		return unlessGone(err)
	}
	return walk(top, filepath.Join(parent, filepath.Base(top)), []string{root}, skip, visit)
}

func walk(name, path string, above, skip []string, visit func(Entry) error) error {
	if base := filepath.Base(name); Within(name, skip) || IsBookkeeping(base) || atomicfile.IsTemporary(base) {
		return nil
	}
	info, err := os.Lstat(path)
	if err != nil {
		return unlessGone(err)
	}
	entry := Entry{Name: name, Real: path, Info: info, Linked: info.Mode()&fs.ModeSymlink != 0}
	if entry.Linked {
		if entry.Real, err = filepath.EvalSymlinks(path); err == nil {
			entry.Info, err = os.Stat(entry.Real)
		}
		if err != nil {
			leadsTo, gone := os.Readlink(path)
			if gone != nil {
				return unlessGone(gone)
			}
			return route.Conflict("%s in the state directory is a link to %s, which cannot be reached: mount its disk, or remove the link", name, leadsTo)
		}
		if slices.ContainsFunc(above, func(folder string) bool { return entry.Real == "/" || Within(folder, []string{entry.Real}) }) {
			return nil
		}
	}
	if err := visit(entry); errors.Is(err, fs.SkipDir) {
		return nil
	} else if err != nil || !entry.Info.IsDir() {
		return unlessGone(err)
	}
	children, err := os.ReadDir(entry.Real)
	for i := 0; err == nil && i < len(children); i++ {
		base := children[i].Name()
		err = walk(filepath.Join(name, base), filepath.Join(entry.Real, base), append(above, entry.Real), skip, visit)
	}
	return unlessGone(err)
}

func unlessGone(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
