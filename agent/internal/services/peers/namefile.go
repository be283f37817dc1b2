package peers

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"

	"webdm/snapops/atomicfile"
)

const nameFormat = 1

type nameRecord struct {
	Format int    `json:"format"`
	Name   string `json:"name"`
}

// nameFile remembers the name won, so that devices keep theirs across reboots.
type nameFile struct {
	path   string
	log    *slog.Logger
	stored string
}

// openNameFile starts afresh if the file is damaged: a device is better off
// with another name than with none.
func openNameFile(dir string, log *slog.Logger) (*nameFile, error) {
	file := &nameFile{path: filepath.Join(dir, "name.json"), log: log}
	var record nameRecord
	data, err := os.ReadFile(file.path)
	if err == nil {
		err = json.Unmarshal(data, &record)
	}
	switch {
	case record.Format > nameFormat:
		return nil, fmt.Errorf("cannot read %s: it has format %d, from a newer webdm", file.path, record.Format)
	case err == nil:
		file.stored = record.Name
	case !errors.Is(err, os.ErrNotExist):
		log.Warn("cannot read the name that the device had", "file", file.path, "error", err)
	}
	return file, nil
}

// keep writes only when the name is new, and tries each name once.
func (f *nameFile) keep(name string) {
	if name == f.stored {
		return
	}
	f.stored = name
	data, err := json.Marshal(nameRecord{nameFormat, name})
	if err == nil {
		err = atomicfile.PrepareDir(filepath.Dir(f.path), 0o700)
	}
	if err == nil {
		err = atomicfile.Write(f.path, append(data, '\n'), 0o600)
	}
	if err != nil {
		f.log.Warn("cannot store the device's name, so it may change at the next start", "error", err)
	}
}
