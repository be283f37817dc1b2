package backup

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/backup/swap"
	"webdm/snapops/atomicfile"
)

// What the folder of a restore holds, beside each service's export.
const (
	recordName        = "record.json"
	settingsName      = "fitted.yaml"
	savedSettingsName = "config.yaml"

	recordFormat = 1
	maxImports   = 32
)

// record is the journal of the last restore. Every step after the decision can be done again from it.
type record struct {
	Format int `json:"format"`
	api.Restore
	Source string    `json:"source"`
	Swap   swap.Plan `json:"swap"`
	// Imports names the services that have still to take their export.
	Imports []string `json:"imports,omitempty"`
	// Failures say why services refused theirs.
	Failures []string `json:"failures,omitempty"`
	// Audited is set once the outcome of the swap is in the audit trail.
	Audited    bool   `json:"audited,omitempty"`
	TicketHash []byte `json:"ticket_hash,omitempty"`
}

// loadRecord gives nil if there has been no restore.
func loadRecord(stateDir string) (*record, error) {
	return readRecord(filepath.Join(stateDir, restoreDir))
}

func readRecord(dir string) (*record, error) {
	text, err := os.ReadFile(filepath.Join(dir, recordName))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	found := new(record)
	if err == nil {
		err = json.Unmarshal(text, found)
	}
	if found.Format > recordFormat {
		err = fmt.Errorf("it has format %d: install a newer webdm", found.Format)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read the record of a restore in %s: %w", dir, err)
	}
	return found, nil
}

func (r *record) save(dir string) error {
	text, _ := json.Marshal(r)
	return atomicfile.Write(filepath.Join(dir, recordName), text, 0o600)
}

func exportPath(dir, serviceName string) string { return filepath.Join(dir, serviceName+".tar") }

func (r *record) importRequest(dir, serviceName, dataOf string) service.ImportRequest {
	return service.ImportRequest{ID: r.ID, By: r.By, DataOf: dataOf, Open: func() (io.ReadCloser, error) { return os.Open(exportPath(dir, serviceName)) }}
}

// Finish puts a backup that was received whole in place of the state, and hands its settings to apply. It runs
// before any service is made, so it takes their claims. Cut short, it goes on at the next start. If the swap fails,
// the old state is put back. No error is a reason for the agent not to start.
func Finish(stateDir string, claims []storage.Files, apply func(settings []byte) error) error {
	if err := adoptEarlierRestore(stateDir, layoutOf(claims)); err != nil {
		return err
	}
	r, err := loadRecord(stateDir)
	if r == nil {
		return err
	}
	dir := filepath.Join(stateDir, restoreDir)
	if err := r.Swap.Run(stateDir, func() error { return r.save(dir) }); err != nil || r.State != api.RestoreSwapping {
		return err
	}
	if r.Swap.Failure != "" {
		r.State, r.Error = api.RestoreFailed, "the restore was undone, and the device is as it was: "+r.Swap.Failure
		r.Notes, r.TicketHash = nil, nil
		return r.save(dir)
	}
	settings, err := os.ReadFile(filepath.Join(dir, settingsName))
	if err == nil {
		err = apply(settings)
	} else if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if err != nil {
		r.Notes = append(r.Notes, "the settings were not restored in full: "+err.Error())
	}
	r.State = api.RestoreImporting
	return r.save(dir)
}
