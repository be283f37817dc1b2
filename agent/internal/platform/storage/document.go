package storage

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

	"webdm/snapops/atomicfile"
)

// ReadDocument reads a small JSON file whose field "format" is at most format. A missing file
// leaves target as it is. So does a damaged one, which is logged: what it held can be set again.
func ReadDocument[T any](path string, format int, target *T, log *slog.Logger) error {
	text, err := os.ReadFile(path)
	if err != nil {
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		return err
	}
	var head struct{ Format int }
	var read T
	if json.Unmarshal(text, &head) == nil && head.Format > format {
		return fmt.Errorf("cannot read %s, which has format %d: a newer webdm wrote it, so upgrade webdm again", path, head.Format)
	}
	if err := json.Unmarshal(text, &read); err != nil {
		log.Error("a damaged file is passed over", "file", path, "error", err)
		return nil
	}
	*target = read
	return nil
}

// WriteDocument replaces such a file whole, for its owner alone to read.
func WriteDocument(path string, document any) error {
	text, err := json.Marshal(document)
	if err == nil {
		err = atomicfile.PrepareDir(filepath.Dir(path), 0o700)
	}
	if err != nil {
		return err
	}
	return atomicfile.Write(path, text, 0o600)
}
