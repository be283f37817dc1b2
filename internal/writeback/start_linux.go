package writeback

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// Start begins to write a part of the file out, and does not wait. A length of 0 means all the rest.
func Start(file *os.File, offset, length int64) {
	_ = unix.SyncFileRange(int(file.Fd()), offset, length, unix.SYNC_FILE_RANGE_WRITE) // The sync reports any failure.
}

// awaitAndStart has to pass on a failure of the disk, since the kernel does not report it again to the sync.
func awaitAndStart(file *os.File) error {
	err := unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WAIT_BEFORE|unix.SYNC_FILE_RANGE_WRITE)
	if err == nil || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, unix.EPERM) || errors.Is(err, unix.EINVAL) {
		return nil
	}
	return &os.PathError{Op: "write", Path: file.Name(), Err: err}
}
