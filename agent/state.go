package agent

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"webdm/snapops/atomicfile"
)

// lockStateDir makes *dir absolute, creates it, and holds it until the returned file is closed.
func lockStateDir(dir *string) (_ *os.File, err error) {
	if *dir, err = filepath.Abs(*dir); err == nil {
		if _, err = os.Stat(*dir); errors.Is(err, os.ErrNotExist) {
			err = atomicfile.PrepareDir(*dir, 0o700)
		}
	}
	var folder *os.File
	if err == nil {
		folder, err = os.Open(*dir)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the state_dir setting: %w", err)
	}
	// The folder itself is locked, since that works on a read-only disk too.
	if err := syscall.Flock(int(folder.Fd()), syscall.LOCK_EX|syscall.LOCK_NB); err != nil {
		_ = folder.Close()
		if errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, fmt.Errorf("another webdm agent is using %s: stop it, or give this one its own state_dir", *dir)
		}
		return nil, fmt.Errorf("cannot lock %s: %w", *dir, err)
	}
	return folder, nil
}

// loadDeviceID reads the device's ID, and makes it at the first start.
func (a *app) loadDeviceID() string {
	const idBytes = 8
	path := a.dir("device-id")
	if stored, _ := os.ReadFile(path); len(strings.TrimSpace(string(stored))) == 2*idBytes {
		return strings.TrimSpace(string(stored))
	}
	sum := sha256.Sum256([]byte(rand.Text()))
	id := hex.EncodeToString(sum[:idBytes])
	if err := atomicfile.Write(path, []byte(id+"\n"), 0o600); err != nil {
		a.log.Error("cannot store the device's ID, so it will change at the next start", "error", err)
	}
	return id
}
