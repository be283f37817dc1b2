package hypercore

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// punchHole frees a range of file, where the file system can.
func punchHole(file *os.File, offset, size int64) error {
	err := unix.Fallocate(int(file.Fd()), unix.FALLOC_FL_PUNCH_HOLE|unix.FALLOC_FL_KEEP_SIZE, offset, size)
	if errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// startWriting sends a file's changes on their way to the disk. The next Sync reports any error.
func startWriting(file *os.File) {
	_ = unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE)
}
