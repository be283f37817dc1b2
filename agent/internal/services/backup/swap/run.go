package swap

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// beforeStep lets a test fail or stop the swap before each change that it makes.
var beforeStep = func() error { return nil }

// Run carries the plan out from wherever it was left, and calls save whenever the plan has changed. If a step fails,
// it sets Failure and puts the old state back. A volume whose disk is away stays in Pending for a later Run.
// An error means that neither state is whole yet.
func (p *Plan) Run(stateDir string, save func() error) error {
	var present, away []string
	for _, volume := range p.Pending {
		if exists(p.workDir(stateDir, volume)) {
			present = append(present, volume)
		} else {
			away = append(away, volume)
		}
	}
	for i := 0; p.Failure == "" && i < len(present); i++ {
		err := p.forward(stateDir, present[i])
		if err != nil && len(p.Pending) < len(p.Volumes) {
			return err // The other volumes have dropped their old state, so there is no way back.
		}
		if err != nil {
			p.Failure = err.Error()
			if err := step(save); err != nil {
				return err
			}
		}
	}
	for i := 0; p.Failure != "" && i < len(present); i++ {
		if err := p.backward(stateDir, present[i]); err != nil {
			return fmt.Errorf("cannot put the old state back: %w", err)
		}
	}
	if len(present) > 0 {
		p.Pending = away
		if err := step(save); err != nil {
			return err
		}
	}
	for _, volume := range p.Volumes {
		if work := p.workDir(stateDir, volume); !slices.Contains(p.Pending, volume) && exists(work) {
			_ = step(func() error { return os.RemoveAll(work) }) // A leftover only takes room, and the next Run tries again.
		}
	}
	return nil
}

func (p *Plan) forward(stateDir, volume string) error {
	work := p.workDir(stateDir, volume)
	if mark := filepath.Join(work, clearedMark); !exists(mark) {
		if err := p.move(volume, stateDir, filepath.Join(work, oldTree), work); err != nil {
			return err
		}
		if err := step(func() error { return errors.Join(os.Mkdir(mark, 0o700), syncDisk(work)) }); err != nil {
			return err
		}
	}
	return p.move(volume, filepath.Join(work, newTree), stateDir, work)
}

func (p *Plan) backward(stateDir, volume string) error {
	work := p.workDir(stateDir, volume)
	if mark := filepath.Join(work, clearedMark); exists(mark) {
		if err := p.move(volume, stateDir, filepath.Join(work, newTree), work); err != nil {
			return err
		}
		if err := step(func() error { return errors.Join(os.Remove(mark), syncDisk(work)) }); err != nil {
			return err
		}
	}
	return p.move(volume, filepath.Join(work, oldTree), stateDir, work)
}

// move takes a volume's parts from one tree to another, durably.
func (p *Plan) move(volume, from, to, work string) error {
	parts, err := p.parts(from, volume)
	for i := 0; err == nil && i < len(parts); i++ {
		source, target := filepath.Join(from, parts[i]), filepath.Join(to, parts[i])
		err = step(func() error {
			// Something is in the way only if the agent has run since an earlier attempt. The snaps of
			// the builtin engine are beneath such a folder, and run as other users.
			if err := errors.Join(os.MkdirAll(filepath.Dir(target), 0o755), os.RemoveAll(target)); err != nil {
				return err
			}
			return os.Rename(source, target)
		})
	}
	if err != nil {
		return err
	}
	return syncDisk(work)
}

func step(change func() error) error {
	if err := beforeStep(); err != nil {
		return err
	}
	return change()
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return !errors.Is(err, fs.ErrNotExist)
}
