package target

import (
	"bytes"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops/atomicfile"
)

// folder is a disk or a share. It works through one open root, so that if the disk is unmounted meanwhile,
// nothing lands in the empty folder that is left.
type folder struct {
	root string

	mu     sync.Mutex
	opened *os.Root
	// changed holds the folders whose entries are not durable yet.
	changed map[string]bool
}

func (f *folder) open() (_ *os.Root, err error) {
	f.mu.Lock()
	opened := f.opened
	f.mu.Unlock()
	if opened != nil {
		return opened, nil
	}
	// A share that hangs must not hold the lock, which close needs.
	if opened, err = os.OpenRoot(f.root); err != nil {
		return nil, err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.opened == nil {
		f.opened, f.changed = opened, map[string]bool{}
	} else {
		_ = opened.Close()
	}
	return f.opened, nil
}

func (f *folder) put(_ context.Context, name string, content []byte) error {
	root, err := f.open()
	if err != nil {
		return err
	}
	if err := root.MkdirAll(path.Dir(name), 0o700); err != nil {
		return err
	}
	file, err := root.OpenFile(name+PartialSuffix, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err = file.Write(content); err == nil {
		err = file.Sync()
	}
	// Nothing reads it again soon, so it should not push the snaps out of memory.
	_ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED)
	if err = errors.Join(err, file.Close()); err == nil {
		err = root.Rename(name+PartialSuffix, name)
	}
	if err != nil {
		_ = root.Remove(name + PartialSuffix)
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	for dir := name; dir != "."; f.changed[dir] = true {
		dir = path.Dir(dir)
	}
	return nil
}

func (f *folder) get(_ context.Context, name string, limit int64) ([]byte, error) {
	root, err := f.open()
	if err != nil {
		return nil, err
	}
	file, err := root.Open(name)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return readUpTo(file, info.Size(), limit)
}

// readUpTo reads into one buffer if the size is as expected.
func readUpTo(r io.Reader, expected, limit int64) ([]byte, error) {
	buffer := bytes.NewBuffer(make([]byte, 0, min(max(expected, 0), limit)+bytes.MinRead))
	_, err := buffer.ReadFrom(io.LimitReader(r, limit))
	return buffer.Bytes(), err
}

func (f *folder) list(_ context.Context, folder string, alive func()) (map[string]int64, error) {
	root, err := f.open()
	if err != nil {
		return nil, err
	}
	sizes := map[string]int64{}
	err = fs.WalkDir(root.FS(), folder, func(name string, entry fs.DirEntry, err error) error {
		if alive(); err == nil && entry.Type().IsRegular() {
			var info fs.FileInfo
			if info, err = entry.Info(); err == nil {
				sizes[name] = info.Size()
			}
		}
		if len(sizes) > maxListed {
			return errTooManyKept
		}
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	})
	return sizes, err
}

func (f *folder) remove(_ context.Context, name string) error {
	root, err := f.open()
	if err != nil {
		return err
	}
	return root.Remove(name)
}

func (f *folder) flush() error {
	f.mu.Lock()
	changed := f.changed
	f.changed = map[string]bool{}
	f.mu.Unlock()
	for dir := range changed {
		// Some shares cannot sync a folder, and do not need to.
		if err := atomicfile.SyncDir(filepath.Join(f.root, dir)); err != nil && !errors.Is(err, syscall.EINVAL) && !errors.Is(err, errors.ErrUnsupported) {
			return err
		}
	}
	return nil
}

func (f *folder) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.opened != nil {
		_ = f.opened.Close()
	}
}

// CheckFolder refuses a folder that would be lost with the device, as the empty mount point of a disk would be.
// stateFolders are the state directory and, after it, the parts of it that are elsewhere.
func CheckFolder(place api.BackupTarget, stateFolders []string) error {
	resolved, err := filepath.EvalSymlinks(place.URL)
	var info fs.FileInfo
	if err == nil {
		info, err = os.Stat(resolved)
	}
	if err != nil || !info.IsDir() {
		return route.BadRequest("%s is not a folder that webdm can see: mount the disk, and make the folder on it", place.URL)
	}
	if storage.Within(resolved, stateFolders) {
		return route.BadRequest("%s is part of the state directory, which is what gets backed up: choose a folder outside it", place.URL)
	}
	var disk unix.Statfs_t
	onDevice := unix.Statfs(resolved, &disk) == nil && disk.Type == unix.TMPFS_MAGIC
	for _, own := range []string{"/", stateFolders[0]} {
		other, err := os.Stat(own)
		onDevice = onDevice || err == nil && other.Sys().(*syscall.Stat_t).Dev == info.Sys().(*syscall.Stat_t).Dev
	}
	if onDevice && !place.SameDisk {
		return route.BadRequest("%s is on the device's own disk or in its memory, so no disk seems to be mounted there: mount one, or allow the same disk", place.URL)
	}
	return nil
}
