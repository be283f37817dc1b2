// Package dirlock keeps a folder for one process at a time. It locks the folder itself, and writes nothing.
package dirlock

import (
	"errors"
	"os"
	"syscall"
	"time"
)

// ErrHeld means that someone else has the folder.
var ErrHeld = errors.New("the folder is locked")

// A child that is between fork and exec shares its parent's locks, so a lock can briefly outlive its holder.
const (
	patience = time.Second
	pause    = 10 * time.Millisecond
)

// Take holds dir until the file is closed. It locks the folder itself, which works on a read-only disk too.
func Take(dir string) (*os.File, error) {
	folder, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	for range patience / pause {
		switch err := syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); {
		case err == nil:
			return folder, nil
		case !errors.Is(err, syscall.EWOULDBLOCK):
			_ = folder.Close()
			return nil, &os.PathError{Op: "lock", Path: dir, Err: err}
		}
		time.Sleep(pause)
	}
	_ = folder.Close()
	return nil, ErrHeld
}
