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

	"webdm/internal/dirlock"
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
		folder, err = dirlock.Take(*dir)
	}
	if errors.Is(err, dirlock.ErrHeld) {
		return nil, fmt.Errorf("another webdm agent is using %s: stop it, or give this one its own state_dir", *dir)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot use the state_dir setting: %w", err)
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
