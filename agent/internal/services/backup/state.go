package backup

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"webdm/snapops/atomicfile"
)

// sharedDir holds both the agent's own files and, in foreignDir, the installed snaps and their data.
const sharedDir, foreignDir = "packages", "packages/builtin"

// isOwn reports whether a path beneath the state directory is part of the agent's own state.
func isOwn(path string) bool {
	return !strings.HasPrefix(path, ".") && path != "control.sock" && path != "lost+found" &&
		path != foreignDir && !strings.HasPrefix(path, foreignDir+"/")
}

// parts lists the largest files and folders of dir that are wholly the agent's own.
func parts(dir string) ([]string, error) {
	var found []string
	for _, parent := range []string{"", sharedDir} {
		entries, err := os.ReadDir(filepath.Join(dir, parent))
		if err != nil && !errors.Is(err, os.ErrNotExist) {
			return nil, err
		}
		for _, entry := range entries {
			if path := filepath.Join(parent, entry.Name()); isOwn(path) && path != sharedDir {
				found = append(found, path)
			}
		}
	}
	return found, nil
}

// snapshot links each file into target, which is quick and takes no room. Databases change in place, so they are copied.
func (s *Service) snapshot(target string) error {
	if err := os.MkdirAll(target, 0o700); err != nil {
		return err
	}
	return fs.WalkDir(os.DirFS(s.options.StateDir), ".", func(name string, entry fs.DirEntry, err error) error {
		source, copied := s.path(name), filepath.Join(target, name)
		switch {
		case err != nil, name == ".":
		case entry.IsDir() && !isOwn(name):
			return fs.SkipDir
		case entry.IsDir():
			err = os.Mkdir(copied, 0o700)
		case !isOwn(name) || atomicfile.IsTemporary(entry.Name()) || !entry.Type().IsRegular() || s.options.Skip(source):
		case filepath.Ext(name) == ".db" || os.Link(source, copied) != nil:
			err = copyFile(source, copied)
		}
		if errors.Is(err, os.ErrNotExist) {
			return nil // What was removed meanwhile is named by no record.
		}
		return err
	})
}

func copyFile(source, target string) error {
	in, err := os.Open(source)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(out, in)
	return errors.Join(err, out.Close())
}

func advance(from, to string) error {
	if err := os.Rename(from, to); err != nil {
		return err
	}
	return atomicfile.SyncDir(filepath.Dir(to))
}

// Finish puts a backup that was received whole in place of the state, and reports whether there was one.
// It runs before any service opens. Cut short, it goes on at the next start.
func Finish(stateDir string) (restored bool, err error) {
	clearing, moving := filepath.Join(stateDir, clearingDir), filepath.Join(stateDir, movingDir)
	if _, err := os.Stat(clearing); err == nil {
		err := eachPart(stateDir, stateDir, func(part string) error { return os.RemoveAll(filepath.Join(stateDir, part)) })
		if err == nil {
			err = advance(clearing, moving)
		}
		if err != nil {
			return true, err
		}
	}
	if _, err := os.Stat(moving); errors.Is(err, os.ErrNotExist) {
		return false, nil
	}
	if err := eachPart(moving, stateDir, func(part string) error { return os.Rename(filepath.Join(moving, part), filepath.Join(stateDir, part)) }); err != nil {
		return true, err
	}
	return true, os.RemoveAll(moving)
}

// eachPart calls change for the parts of dir, and makes what it did to stateDir durable.
func eachPart(dir, stateDir string, change func(part string) error) error {
	shared := filepath.Join(stateDir, sharedDir)
	found, err := parts(dir)
	err = errors.Join(err, os.MkdirAll(shared, 0o755))
	for i := 0; err == nil && i < len(found); i++ {
		err = change(found[i])
	}
	return errors.Join(err, atomicfile.SyncDir(shared), atomicfile.SyncDir(stateDir))
}
