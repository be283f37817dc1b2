package storage

import (
	"io"
	"net/http"
	"syscall"

	"webdm/agent/internal/platform/route"
)

// Reserve is the disk space that content leaves free, so that snaps can still
// be upgraded. The zero value reserves nothing.
type Reserve struct {
	// Dir is on the disk to watch.
	Dir   string
	Bytes int64
}

// Space returns the size of the disk that holds dir, and how much of it is free.
func Space(dir string) (total, free int64, err error) {
	var disk syscall.Statfs_t
	err = syscall.Statfs(dir, &disk)
	return int64(disk.Blocks * uint64(disk.Bsize)), int64(disk.Bavail * uint64(disk.Bsize)), err
}

// Check gives a 507 if writing that many bytes would eat into the reserve.
func (r Reserve) Check(bytes int64) error {
	if r.Bytes == 0 {
		return nil
	}
	_, free, err := Space(r.Dir)
	if err == nil && free <= bytes {
		return route.Errorf(http.StatusInsufficientStorage, route.KindDiskFull, "the disk has only %d MiB free, which is too little: free some space", free>>20)
	}
	if err == nil && free-max(bytes, 0) < r.Bytes {
		return route.Errorf(http.StatusInsufficientStorage, route.KindDiskFull,
			"the disk has %d MiB free, and %d MiB are kept for snap upgrades: free some space, or lower the disk_reserve setting",
			free>>20, r.Bytes>>20)
	}
	return err
}

// Writer fails once writing to w would eat into the reserve.
func (r Reserve) Writer(w io.Writer) io.Writer { return &reservedWriter{Writer: w, reserve: r} }

type reservedWriter struct {
	io.Writer
	reserve Reserve
	// cleared is how many bytes may still be written before the next check.
	cleared int
}

func (w *reservedWriter) Write(p []byte) (int, error) {
	const checkEvery = 1 << 20
	if len(p) > w.cleared {
		w.cleared = max(len(p), checkEvery)
		if err := w.reserve.Check(int64(w.cleared)); err != nil {
			return 0, err
		}
	}
	w.cleared -= len(p)
	return w.Writer.Write(p)
}

// ForSnaps may use the room that the reserve keeps, since it is kept for them.
func (r Reserve) ForSnaps() Reserve { return Reserve{Dir: r.Dir, Bytes: 1} }
