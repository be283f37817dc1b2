package swap

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sys/unix"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

// What a volume's work folder holds. The two trees are laid out like the state directory.
const (
	newTree = "new"
	oldTree = "old"
	// clearedMark exists once all that is old has been moved aside.
	clearedMark = "cleared"
)

// spare is what staging leaves free on each disk, for the swap's own folders and for the agent's first writes.
const spare = 1 << 20

// Stage takes in the new state, beside the old one and on the same disks. It changes nothing that is in use.
type Stage struct {
	stateDir string
	plan     Plan
	volumes  []volume
	// filled holds the volumes that the new state has a folder for.
	filled map[string]bool
	buffer []byte
}

// Begin prepares a swap that leaves the names in keep alone. Unless it is sealed and run, Discard is due.
func Begin(stateDir, id string, keep []string) (*Stage, error) {
	volumes, err := survey(stateDir, keep)
	if err != nil {
		return nil, err
	}
	s := &Stage{stateDir: stateDir, plan: Plan{ID: id, Keep: keep}, volumes: volumes, filled: map[string]bool{root: true}, buffer: make([]byte, 64<<10)}
	for _, v := range volumes {
		s.plan.Volumes = append(s.plan.Volumes, v.name)
	}
	return s, nil
}

// Tree gives the staged folder, laid out like a state directory, that holds name.
func (s *Stage) Tree(name string) string {
	return filepath.Join(s.plan.workDir(s.stateDir, s.plan.volumeOf(name)), newTree)
}

// AddFolder stages a folder.
func (s *Stage) AddFolder(name string) error {
	if storage.Within(name, s.plan.Keep) {
		return nil
	}
	volume := s.plan.volumeOf(name)
	s.filled[volume] = true
	err := os.MkdirAll(filepath.Join(s.Tree(name), name), 0o700)
	if errors.Is(err, unix.ENOTDIR) {
		return route.BadRequest("the backup holds %q as both a file and a folder", name)
	}
	return unwritable(volume, err)
}

// unwritable names the volume, since the usual words for a read-only disk would blame the state directory's.
func unwritable(volume string, err error) error {
	if cause, ok := errors.AsType[unix.Errno](err); ok && volume != root {
		return route.Conflict("cannot write to %s in the state directory (%v), and nothing was changed: mend its disk or its permissions", volume, cause)
	}
	return err
}

// AddFile stages a file, whose folder has been added.
func (s *Stage) AddFile(name string, content io.Reader) error {
	if storage.Within(name, s.plan.Keep) {
		return nil
	}
	if s.plan.holdsFixed(name) || slices.Contains(s.plan.Volumes, name) {
		return route.BadRequest("the backup holds the file %q, which is no part of webdm's state on a device where that is a folder", name)
	}
	tree := s.Tree(name)
	if filepath.Dir(name) == root {
		if err := os.MkdirAll(tree, 0o700); err != nil {
			return err
		}
	}
	file, err := os.OpenFile(filepath.Join(tree, name), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, unix.ENOTDIR) {
		return route.BadRequest("the backup holds %q twice, or before its folder", name)
	}
	if err != nil {
		return err
	}
	return errors.Join(s.fill(file, storage.Reserve{Dir: tree, Bytes: spare}, content), file.Close())
}

// fill leaves holes for long runs of zeros, so that a Dat archive that has freed content takes no more room than it did.
func (s *Stage) fill(file *os.File, room storage.Reserve, content io.Reader) error {
	out, size := room.Writer(file), int64(0)
	for {
		length, readErr := readSome(content, s.buffer)
		var err error
		if block := s.buffer[:length]; length == len(s.buffer) && block[0] == 0 && bytes.Equal(block[1:], block[:length-1]) {
			_, err = file.Seek(int64(length), io.SeekCurrent)
		} else {
			_, err = out.Write(block)
		}
		if size += int64(length); err != nil {
			return err
		}
		if errors.Is(readErr, io.EOF) {
			return file.Truncate(size)
		}
		if readErr != nil {
			return readErr
		}
	}
}

// readSome is io.ReadFull, but keeps the end of the content apart from content that is cut short.
func readSome(content io.Reader, buffer []byte) (length int, err error) {
	for err == nil && length < len(buffer) {
		var n int
		n, err = content.Read(buffer[length:])
		length += n
	}
	return length, err
}

// Seal makes what was staged durable, and gives the plan to Run.
func (s *Stage) Seal() (Plan, error) {
	plan := s.plan
	plan.Volumes = nil
	var unlinked []string
	for _, v := range s.volumes {
		// The new state has nothing for this link, so the link goes and the folder that it leads to is spared.
		if v.linked && !s.filled[v.name] && !s.holdsKept(v.name) || storage.Within(v.name, unlinked) {
			unlinked = append(unlinked, v.name)
			continue
		}
		plan.Volumes = append(plan.Volumes, v.name)
		work := plan.workDir(s.stateDir, v.name)
		if err := errors.Join(os.MkdirAll(work, 0o700), syncDisk(work)); err != nil {
			return plan, unwritable(v.name, err)
		}
	}
	plan.Pending = slices.Clone(plan.Volumes)
	return plan, nil
}

func (s *Stage) holdsKept(name string) bool {
	return slices.ContainsFunc(s.plan.Keep, func(kept string) bool { return storage.Within(kept, []string{name}) })
}

// Discard removes what was staged.
func (s *Stage) Discard() {
	for _, volume := range s.plan.Volumes {
		_ = os.RemoveAll(s.plan.workDir(s.stateDir, volume))
	}
}

func syncDisk(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	return unix.Syncfs(int(folder.Fd()))
}
