// Package identity keeps a device's ID, keys and tokens with the hardware that they were made on, and lets in
// whoever holds the device. It replaces the files that services declare as identity, and only while none is open.
package identity

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"webdm/agent/internal/platform/identity/hardware"
	"webdm/internal/order"
	"webdm/snapops/atomicfile"
)

// The names in the state directory. No backup has the hardware file or the hidden folder.
const (
	idFile       = "device-id"
	hardwareFile = "hardware.json"
	// inheritedFile is itself part of the identity.
	inheritedFile = "inherited.json"

	ownDir      = ".identity"
	formerDir   = ownDir + "/former"
	notesDir    = ownDir + "/notes"
	codesDir    = ownDir + "/codes"
	requestFile = ownDir + "/request.json"
	stagingDir  = ownDir + "/staging"
	nextDir     = ownDir + "/next"

	// Within a former identity's folder, and within the next one's.
	recordFile = "record.json"
	filesDir   = "files"

	format     = 1
	idBytes    = 8
	maxFormers = 4
)

// State is the identity in one state directory, whose lock the caller holds.
type State struct {
	Dir string
	// Paths are the names in Dir that make up the identity.
	Paths []string
	// Hardware is what this machine shows. With no signals, nothing counts as other hardware.
	Hardware hardware.Signals
	// FleetName is the fleet.device setting, which a copy shares with its original.
	FleetName string

	// beforeStep lets a test stop the work wherever a kill could.
	beforeStep func() error
}

// binding is the hardware file.
type binding struct {
	Signals hardware.Signals `json:"signals"`
	// Temporary marks the identity that an agent runs on between a reset and its stop.
	Temporary bool `json:"temporary,omitempty"`
}

// former is an identity that was set aside.
type former struct {
	ID      string           `json:"id"`
	Signals hardware.Signals `json:"signals"`
	// number names its folder. It gives their order, which a device with no clock cannot take from the time.
	number int
}

func (f former) dir() string { return filepath.Join(formerDir, strconv.Itoa(f.number)) }

// inherited has the settings that came with the image, and that would make two devices one.
type inherited struct {
	FleetName string `json:"fleet_device"`
}

type envelope[T any] struct {
	Format int `json:"format"`
	Value  T   `json:"value"`
}

var errDamaged = errors.New("it is damaged")

// load reads a small file, and reports whether there is one.
func load[T any](path string) (value T, found bool, err error) {
	content, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return value, false, nil
	}
	var stored envelope[T]
	if err == nil && json.Unmarshal(content, &stored) != nil {
		err = errDamaged
	}
	if stored.Format > format {
		err = fmt.Errorf("it has format %d, from a newer webdm", stored.Format)
	}
	if err != nil {
		return value, false, fmt.Errorf("cannot read %s: %w", path, err)
	}
	return stored.Value, true, nil
}

func (s State) path(names ...string) string { return filepath.Join(s.Dir, filepath.Join(names...)) }

// step runs one change to the disk, which is durable when it returns.
func (s State) step(change func() error) error {
	if s.beforeStep != nil {
		if err := s.beforeStep(); err != nil {
			return err
		}
	}
	return change()
}

func (s State) write(name string, content []byte) error {
	return s.step(func() error {
		if dir := filepath.Dir(s.path(name)); !exists(dir) {
			if err := atomicfile.PrepareDir(dir, 0o700); err != nil {
				return err
			}
		}
		return atomicfile.Write(s.path(name), content, 0o600)
	})
}

func (s State) store(name string, value any) error {
	content, err := json.Marshal(envelope[any]{format, value})
	if err != nil {
		return err
	}
	return s.write(name, append(content, '\n'))
}

func (s State) remove(name string) error {
	if !exists(s.path(name)) {
		return nil
	}
	return s.step(func() error {
		return cmp.Or(os.RemoveAll(s.path(name)), atomicfile.SyncDir(filepath.Dir(s.path(name))))
	})
}

func (s State) rename(from, to string) error {
	return s.step(func() error {
		return cmp.Or(os.Rename(s.path(from), s.path(to)), atomicfile.SyncDir(filepath.Dir(s.path(to))))
	})
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func newID() string {
	id := make([]byte, idBytes)
	_, _ = rand.Read(id)
	return hex.EncodeToString(id)
}

func (s State) storedID() string {
	stored, _ := os.ReadFile(s.path(idFile))
	if id := strings.TrimSpace(string(stored)); len(id) == 2*idBytes {
		return id
	}
	return ""
}

// DeviceID reads the device's ID, and makes it at the first start. After an error the ID is good for this run.
func (s State) DeviceID() (string, error) {
	if id := s.storedID(); id != "" {
		return id, nil
	}
	id := newID()
	return id, s.write(idFile, []byte(id+"\n"))
}

// OwnFleetName is FleetName, with a part of the ID added if the original of this copy has that name too.
func (s State) OwnFleetName(deviceID string) string {
	const maxBase, idPart = 56, 6
	if s.FleetName != "" && s.inheritedFleetName() == s.FleetName {
		return fmt.Sprintf("%.*s-%.*s", maxBase, s.FleetName, idPart, deviceID)
	}
	return s.FleetName
}

func (s State) inheritedFleetName() string {
	shared, _, _ := load[inherited](s.path(inheritedFile))
	return shared.FleetName
}

// formers lists the identities that were set aside, newest first.
func (s State) formers() (all []former) {
	entries, _ := os.ReadDir(s.path(formerDir))
	for _, entry := range entries {
		if f, found, _ := load[former](s.path(formerDir, entry.Name(), recordFile)); found {
			f.number, _ = strconv.Atoi(entry.Name())
			all = append(all, f)
		}
	}
	order.Sort(all, func(a, b former) int { return b.number - a.number })
	return all
}

func (s State) former(id string) (former, bool) {
	for _, f := range s.formers() {
		if strings.EqualFold(f.ID, id) {
			return f, true
		}
	}
	return former{}, false
}

// forget takes the record first, so that what is cut short is never taken for a whole identity.
func (s State) forget(dir string) error {
	if err := s.remove(filepath.Join(dir, recordFile)); err != nil {
		return err
	}
	return s.remove(dir)
}
