package identity

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"webdm/snapops/atomicfile"
)

// A swap is prepared in stagingDir, which changes nothing. Renaming that to nextDir decides it, and from then on
// every start carries it out until it is done. Files are copied and not renamed, since a folder of the identity
// may be a mount point or a link to another disk.

// plan is what a swap does beside replacing the identity's files.
type plan struct {
	// Binding is the new hardware file. Without one, the next start adopts its hardware.
	Binding *binding `json:"binding,omitempty"`
	// SetAside is the folder that the outgoing identity goes to, if it is kept.
	SetAside string `json:"set_aside,omitempty"`
	// Forget has the folders of former identities that go.
	Forget []string `json:"forget,omitempty"`
	// Code is the mark of the recovery code that asked for this, if one did.
	Code     string `json:"code,omitempty"`
	Note     note   `json:"note"`
	NoteName string `json:"note_name"`
}

// note is an entry that waits for the audit trail to open.
type note struct {
	Who  string `json:"who"`
	What string `json:"what"`
}

const outgoingDir = "outgoing"

// files lists the files of the identity under root, a folder of the state directory.
func (s State) files(root string) (names []string, err error) {
	for _, top := range s.Paths {
		// Through DirFS, a link at the top is followed.
		err := fs.WalkDir(os.DirFS(s.path(root)), top, func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				names = append(names, name)
			}
			return err
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return names, nil
}

func (s State) copyFiles(from, to string) error {
	names, err := s.files(from)
	if err != nil {
		return err
	}
	for _, name := range slices.DeleteFunc(names, func(name string) bool { return atomicfile.IsTemporary(filepath.Base(name)) }) {
		content, err := os.ReadFile(s.path(from, name))
		if err == nil {
			err = s.write(filepath.Join(to, name), content)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// decide has prepare fill the staging folder, and then makes the swap certain. After an error nothing has changed.
func (s State) decide(prepare func(*plan) error) error {
	var p plan
	p.NoteName = s.nextNoteName()
	return inOrder(
		func() error { return s.remove(stagingDir) },
		func() error { return prepare(&p) },
		func() error { return s.store(filepath.Join(stagingDir, recordFile), p) },
		func() error { return s.rename(stagingDir, nextDir) },
	)
}

// finish carries out the swap that was decided, if there is one. Every step can run again.
func (s State) finish() error {
	p, decided, err := load[plan](s.path(nextDir, recordFile))
	if err != nil {
		return err
	}
	if !decided {
		_ = s.remove(stagingDir) // A leftover is harmless, so a read-only disk is no reason to fail.
		return nil
	}
	old, err := s.files(".")
	if err != nil {
		return err
	}
	var steps []func() error
	add := func(step func() error) { steps = append(steps, step) }
	for _, name := range old {
		add(func() error { return s.remove(name) })
	}
	add(func() error { return s.copyFiles(filepath.Join(nextDir, filesDir), ".") })
	for _, dir := range p.Forget {
		add(func() error { return s.forget(dir) })
	}
	if outgoing := filepath.Join(nextDir, outgoingDir); exists(s.path(outgoing)) {
		add(func() error {
			return errors.Join(atomicfile.PrepareDir(s.path(formerDir), 0o700), s.remove(p.SetAside))
		})
		add(func() error { return s.rename(outgoing, p.SetAside) })
	}
	if p.Binding != nil {
		add(func() error { return s.store(hardwareFile, p.Binding) })
	} else {
		add(func() error { return s.remove(hardwareFile) })
	}
	if p.Code != "" && !exists(s.path(codesDir, p.Code)) {
		add(func() error { return s.markCode(p.Code, false) })
	}
	add(func() error { return s.store(filepath.Join(notesDir, p.NoteName), p.Note) })
	add(func() error { return s.remove(requestFile) })
	add(func() error { return s.rename(nextDir, stagingDir) })
	add(func() error { return s.remove(stagingDir) })
	return inOrder(steps...)
}

func inOrder(steps ...func() error) error {
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}
