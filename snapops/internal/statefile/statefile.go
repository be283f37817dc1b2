// Package statefile reads and writes the Manager's small JSON files, each of which names its format.
package statefile

import (
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"webdm/snapops/atomicfile"
)

// Format is the version of every such file. Fields are only ever added to it,
// so that webdm can still read its files after its own upgrade is undone.
const Format = 1

// Read treats a damaged file as missing: the engine holds the truth, and snaps must stay manageable.
func Read(path string, into any, log *slog.Logger) (found bool, err error) {
	text, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return false, nil
	}
	var head struct{ Format int }
	if err == nil && json.Unmarshal(text, &head) == nil && head.Format > Format {
		return false, fmt.Errorf("cannot read %s, which has format %d: a newer webdm wrote it: upgrade webdm again", path, head.Format)
	}
	if err == nil {
		err = json.Unmarshal(text, into)
	}
	if err != nil {
		log.Error("a damaged file is passed over", "file", path, "error", err)
	}
	return err == nil, nil
}

// Write replaces a file whole, and syncs it.
func Write(path string, value any) error {
	text, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, text, 0o600)
}
