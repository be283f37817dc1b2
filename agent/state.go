package agent

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"webdm/agent/internal/platform/identity"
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

// assume takes the device's ID and its name in a fleet from an identity that has been settled.
func (a *app) assume(self identity.State) {
	id, err := self.DeviceID()
	if err != nil {
		a.log.Error("cannot store the device's ID, so it will change at the next start", "error", err)
	}
	a.identity, a.deviceID, a.config.Fleet.Device = self, id, self.OwnFleetName(id)
}
