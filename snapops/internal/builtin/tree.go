package builtin

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"

	"webdm/snapops/atomicfile"
)

const (
	// Past this many files, one sync of the file system is quicker than one for each.
	maxSyncedSingly = 64
	copyChunk       = 16 << 20
)

// copyTree durably copies a data folder, if there is one, with modes, owners,
// times, links and holes. Sockets, pipes and devices hold no data, and are left out.
func copyTree(ctx context.Context, from, to string, checkpoint func(string) error) error {
	if _, err := os.Lstat(from); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	// An owner may have moved the folder to another disk, and left a link.
	from, err := filepath.EvalSymlinks(from)
	if err != nil {
		return err
	}
	c := copier{checkpoint: checkpoint, linked: map[[2]uint64]string{}}
	if err := c.copy(ctx, from, to); err != nil {
		return err
	}
	if c.count <= maxSyncedSingly {
		return atomicfile.SyncDir(filepath.Dir(to))
	}
	dir, err := os.Open(to)
	if err != nil {
		return err
	}
	defer dir.Close()
	return unix.Syncfs(int(dir.Fd()))
}

type copier struct {
	checkpoint func(string) error
	count      int
	// linked holds the first copy of each file that has several names.
	linked map[[2]uint64]string
}

func (c *copier) copy(ctx context.Context, from, to string) error {
	stat, err := os.Lstat(from)
	if err := cmp.Or(err, context.Cause(ctx), c.checkpoint("copying")); err != nil {
		return err
	}
	system := stat.Sys().(*syscall.Stat_t)
	identity := [2]uint64{uint64(system.Dev), system.Ino} //nolint:unconvert // Dev is narrower on MIPS.
	switch stat.Mode().Type() {
	case fs.ModeSymlink:
		target, err := os.Readlink(from)
		if err != nil {
			return err
		}
		return os.Symlink(target, to)
	case fs.ModeDir:
		err = c.copyDir(ctx, from, to)
	case 0:
		if first, seen := c.linked[identity]; seen {
			return os.Link(first, to)
		}
		if system.Nlink > 1 {
			c.linked[identity] = to
		}
		err = copyFile(ctx, from, to, stat.Size())
	default:
		return nil
	}
	if err != nil {
		return err
	}
	copied, err := os.Open(to)
	if err != nil {
		return err
	}
	defer copied.Close()
	if os.Geteuid() == 0 {
		err = copied.Chown(int(system.Uid), int(system.Gid))
	}
	err = errors.Join(err, copied.Chmod(stat.Mode()), os.Chtimes(to, stat.ModTime(), stat.ModTime()))
	if c.count++; err == nil && c.count <= maxSyncedSingly {
		err = copied.Sync()
	}
	return err
}

func (c *copier) copyDir(ctx context.Context, from, to string) error {
	listing, err := os.ReadDir(from)
	if err == nil {
		err = os.Mkdir(to, 0o700)
	}
	for i := 0; i < len(listing) && err == nil; i++ {
		err = c.copy(ctx, filepath.Join(from, listing[i].Name()), filepath.Join(to, listing[i].Name()))
	}
	return err
}

func copyFile(ctx context.Context, from, to string, size int64) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	for offset := int64(0); offset < size && err == nil; {
		start, end := nextData(source, offset, size)
		end = min(end, start+copyChunk)
		_, sourceErr := source.Seek(start, io.SeekStart)
		_, targetErr := target.Seek(start, io.SeekStart)
		if err = cmp.Or(sourceErr, targetErr, context.Cause(ctx)); err == nil {
			_, err = io.CopyN(target, source, end-start)
		}
		offset = end
	}
	return errors.Join(err, target.Truncate(size), target.Close())
}

// nextData finds the next stretch of a file that is no hole.
func nextData(file *os.File, offset, size int64) (start, end int64) {
	start, err := file.Seek(offset, unix.SEEK_DATA)
	if errors.Is(err, syscall.ENXIO) {
		return size, size
	}
	if err == nil {
		end, err = file.Seek(start, unix.SEEK_HOLE)
	}
	if err != nil {
		return offset, size
	}
	return start, end
}

// removeTree copes with the read-only folders that a service may have made.
func removeTree(path string) error {
	if err := os.RemoveAll(path); !errors.Is(err, fs.ErrPermission) {
		return err
	}
	_ = filepath.WalkDir(path, func(dir string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			_ = os.Chmod(dir, 0o700)
		}
		return nil
	})
	return os.RemoveAll(path)
}
