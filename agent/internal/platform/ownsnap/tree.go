package ownsnap

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops/atomicfile"
)

// isRecord tells the files that carry a format, which a newer webdm may change in place, from content, which it only adds or removes.
func isRecord(name string) bool {
	return filepath.Dir(name) == "." || slices.Contains([]string{".db", ".json"}, filepath.Ext(name))
}

// eachFile passes over a folder whose disk is missing, which the new version cannot change either.
func eachFile(dir string, visit func(storage.Entry) error) error {
	tops, err := os.ReadDir(dir)
	for i := 0; err == nil && i < len(tops); i++ {
		err = storage.Walk(dir, tops[i].Name(), nil, func(entry storage.Entry) error {
			if !entry.Info.Mode().IsRegular() {
				return nil
			}
			return visit(entry)
		})
		if _, unreachable := errors.AsType[*route.Error](err); unreachable {
			err = nil
		}
	}
	return ignoreMissing(err)
}

// saveTree copies the records and links the content, apart from content that is on another disk.
func saveTree(stateDir, saved string) error {
	if err := errors.Join(os.RemoveAll(saved), os.MkdirAll(saved, 0o700)); err != nil {
		return err
	}
	err := eachFile(stateDir, func(file storage.Entry) error {
		target := filepath.Join(saved, file.Name)
		if err := os.MkdirAll(filepath.Dir(target), 0o700); err != nil {
			return err
		}
		if isRecord(file.Name) {
			return copyFile(file, target)
		}
		if err := os.Link(file.Real, target); !errors.Is(err, syscall.EXDEV) {
			return err
		}
		return nil
	})
	return errors.Join(err, syncDisk(saved))
}

// restoreTree leaves saved whole, so that it can run again after a power cut. The records that it replaces are kept in failed.
func restoreTree(saved, stateDir, failed string) error {
	err := eachFile(stateDir, func(file storage.Entry) error {
		if !isRecord(file.Name) {
			return nil
		}
		if kept := filepath.Join(failed, file.Name); os.MkdirAll(filepath.Dir(kept), 0o700) == nil {
			_ = os.Link(file.Real, kept) // A second run must not replace it, and a full disk must not stop the way back.
		}
		if _, err := os.Lstat(filepath.Join(saved, file.Name)); errors.Is(err, os.ErrNotExist) {
			return os.Remove(filepath.Join(stateDir, file.Name))
		}
		return nil
	})
	return errors.Join(err, eachFile(saved, func(file storage.Entry) error {
		target := filepath.Join(stateDir, file.Name)
		if resolved, err := filepath.EvalSymlinks(target); err == nil {
			target = resolved
		}
		if present, err := os.Stat(target); err == nil && os.SameFile(present, file.Info) {
			return nil
		}
		if err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o700), ignoreMissing(os.Remove(target))); err != nil {
			return err
		}
		if os.Link(file.Real, target) == nil {
			return nil
		}
		return copyFile(file, target)
	}), syncDisk(stateDir))
}

func copyFile(file storage.Entry, target string) error {
	source, err := os.Open(file.Real)
	if err != nil {
		return err
	}
	defer source.Close()
	copied, err := atomicfile.Create(filepath.Dir(target), file.Info.Mode().Perm())
	if err != nil {
		return err
	}
	defer copied.Discard()
	if _, err := io.Copy(copied, source); err != nil {
		return err
	}
	return copied.Commit(target)
}

func syncDisk(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	return unix.Syncfs(int(folder.Fd()))
}
