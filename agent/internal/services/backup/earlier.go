package backup

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/backup/swap"
)

// The first release staged a restore in one folder, under the first name until the old state was gone.
const clearingDir, movingDir = ".restore-clearing", ".restore-moving"

const earlierSource = "a backup that an earlier release had received"

// adoptEarlierRestore stages anew a restore that the first release left unfinished, as it did at a mount point.
func adoptEarlierRestore(stateDir string, layout storage.Files) error {
	for _, name := range []string{clearingDir, movingDir} {
		dir := filepath.Join(stateDir, name)
		if _, err := os.Stat(dir); err != nil {
			continue
		}
		if decided, _ := loadRecord(stateDir); decided == nil || decided.Source != earlierSource {
			if err := stageFolder(stateDir, dir, layout); err != nil {
				return err
			}
		}
		return os.RemoveAll(dir)
	}
	return nil
}

func stageFolder(stateDir, dir string, layout storage.Files) error {
	keep := slices.Clone(layout.Local)
	if filepath.Base(dir) == movingDir {
		// What is in place has been moved there already.
		for _, local := range append([]string{"."}, layout.Local...) {
			entries, _ := os.ReadDir(filepath.Join(stateDir, filepath.Dir(local)))
			for _, entry := range entries {
				name := filepath.Join(filepath.Dir(local), entry.Name())
				if _, err := os.Lstat(filepath.Join(dir, name)); errors.Is(err, fs.ErrNotExist) {
					keep = append(keep, name)
				}
			}
		}
	}
	in, err := beginIntake(stateDir, layout, "webdm")
	if err != nil {
		return err
	}
	defer in.discard()
	in.record.Source = earlierSource
	if in.stage, err = swap.Begin(stateDir, in.record.ID, keep); err != nil {
		return err
	}
	err = filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		name, _ := filepath.Rel(dir, path)
		switch {
		case err != nil || name == ".":
			return err
		case entry.IsDir():
			return in.addState(name, nil)
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		return in.addState(name, file)
	})
	if err != nil {
		return err
	}
	return in.commit()
}
