package recovery

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	"webdm/internal/lazy"
)

const (
	maxFileSize = 16 << 10
	maxEntries  = 10_000
)

// fileName allows for editors that add an extension of their own, and for Windows, which hides it.
var fileName = lazy.Regexp(`(?i)^webdm[-_ ]recovery(\.txt|\.rtf){0,3}$`)

// File is a recovery file, with what it asks for or else why it cannot be used.
type File struct {
	Path string
	Request
	Err error
}

// Find reads the recovery files at the top of folder. One that is missing or closed has none.
func Find(folder string) (files []File) {
	folder, err := filepath.EvalSymlinks(folder)
	if err != nil {
		return nil
	}
	dir, err := os.OpenFile(folder, os.O_RDONLY|syscall.O_DIRECTORY, 0)
	if err != nil {
		return nil
	}
	defer dir.Close()
	names, _ := dir.Readdirnames(maxEntries)
	for _, name := range names {
		if fileName().MatchString(name) {
			file := File{Path: filepath.Join(folder, name)}
			file.Request, file.Err = read(file.Path)
			files = append(files, file)
		}
	}
	return files
}

func read(path string) (Request, error) {
	if err := checkGuarded(path); err != nil {
		return Request{}, err
	}
	file, err := os.Open(path)
	if err != nil {
		return Request{}, err
	}
	defer file.Close()
	saved, err := io.ReadAll(io.LimitReader(file, maxFileSize+1))
	if err != nil {
		return Request{}, err
	}
	if len(saved) > maxFileSize {
		return Request{}, fmt.Errorf("it is over the limit of %d KiB: save it as plain text", maxFileSize>>10)
	}
	return Parse(saved)
}

// checkGuarded refuses a file that anyone but root, or the agent's own user, could have put there or changed.
func checkGuarded(file string) error {
	const writableByOthers = 0o022
	for path := file; ; path = filepath.Dir(path) {
		info, err := os.Lstat(path)
		if err != nil {
			return err
		}
		if path == file && !info.Mode().IsRegular() {
			return errors.New("it is not an ordinary file")
		}
		// Others can add to a sticky folder, which is harmless above the file's own: they cannot replace what is there.
		sticky := info.Mode()&fs.ModeSticky != 0 && len(path) < len(filepath.Dir(file))
		if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != 0 && owner != os.Geteuid() || info.Mode()&writableByOthers != 0 && !sticky {
			return fmt.Errorf("users other than root can write to %s: use the boot partition, or a disk that only root can write to", path)
		}
		if path == filepath.Dir(path) {
			return nil
		}
	}
}
