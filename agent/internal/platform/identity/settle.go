package identity

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/identity/hardware"
)

const self = "webdm"

// request is a change that was asked of a running agent, which restarts to make it.
type request struct {
	Who string `json:"who"`
	// TakeBack is the ID of a former identity. Without one, this is a reset.
	TakeBack string `json:"take_back,omitempty"`
	Code     string `json:"code,omitempty"`
}

// Settle gives the device the identity that it should run on, before any service opens. A new process ends a
// temporary identity. With a problem, the agent can go on as it was. After an error it cannot, and the next start tries again.
func (s State) Settle(newProcess bool) (problem, err error) {
	if err := s.finish(); err != nil {
		return nil, err
	}
	if asked, found, _ := load[request](s.path(requestFile)); found {
		if problem = s.grant(asked); !exists(s.path(nextDir)) {
			problem = errors.Join(problem, s.remove(requestFile))
		}
		if err := s.finish(); err != nil {
			return nil, err
		}
	}
	problem = errors.Join(problem, s.checkHardware(newProcess))
	return problem, s.finish()
}

func (s State) grant(asked request) error {
	if asked.TakeBack == "" {
		return s.decide(func(p *plan) error {
			p.Binding, p.Note = &binding{Temporary: true}, note{asked.Who, "reset the identity " + s.storedID() + ", to prepare an image"}
			return s.stageBlank(p)
		})
	}
	wanted, found := s.former(asked.TakeBack)
	if !found {
		return fmt.Errorf("cannot take back the identity %s, which is no longer kept", asked.TakeBack)
	}
	return s.decide(func(p *plan) error {
		p.Binding, p.Forget, p.Code = &binding{Signals: s.Hardware}, []string{wanted.dir()}, asked.Code
		p.Note = note{asked.Who, fmt.Sprintf("took back the identity %s in place of %s", wanted.ID, s.storedID())}
		staged := filepath.Join(stagingDir, filesDir)
		if err := s.copyFiles(filepath.Join(wanted.dir(), filesDir), staged); err != nil {
			return err
		}
		// The browser that asked has forgotten its old token by now, and would be locked out.
		return s.step(func() error { return auth.CarryOver(s.Dir, s.path(staged)) })
	})
}

func (s State) checkHardware(newProcess bool) error {
	bound, _, err := load[binding](s.path(hardwareFile))
	switch {
	case err != nil && !errors.Is(err, errDamaged):
		return err
	case bound.Temporary && newProcess:
		return s.decide(func(p *plan) error {
			p.Binding, p.Note = &binding{Signals: s.Hardware}, note{self, "dropped the temporary identity that followed a reset"}
			return s.stageBlank(p)
		})
	case bound.Temporary:
		return nil
	case hardware.Compare(bound.Signals, s.Hardware) == hardware.Other:
		if err := s.decide(func(p *plan) error { return s.stageMove(p, bound) }); err != nil {
			return fmt.Errorf("this is other hardware, but the device cannot take an identity of its own: %w", err)
		}
		return nil
	}
	// What cannot be read today is remembered for the day when it can.
	known := hardware.Signals{}
	maps.Copy(known, bound.Signals)
	if maps.Copy(known, s.Hardware); maps.Equal(known, bound.Signals) {
		return nil
	}
	return s.store(hardwareFile, binding{Signals: known})
}

// stageMove sets the identity aside, for the one that this board had before or else a new one.
func (s State) stageMove(p *plan, bound binding) error {
	formers, outgoing := s.formers(), former{ID: cmp.Or(s.storedID(), newID()), Signals: bound.Signals, number: 1}
	if len(formers) > 0 {
		outgoing.number += formers[0].number
	}
	p.Binding, p.SetAside = &binding{Signals: s.Hardware}, outgoing.dir()
	aside, staged := filepath.Join(stagingDir, outgoingDir), filepath.Join(stagingDir, filesDir)
	if err := inOrder(
		func() error { return s.copyFiles(".", filepath.Join(aside, filesDir)) },
		func() error { return s.store(filepath.Join(aside, recordFile), outgoing) },
	); err != nil {
		return err
	}
	if i := slices.IndexFunc(formers, func(f former) bool { return hardware.Compare(f.Signals, s.Hardware) == hardware.Same }); i >= 0 {
		p.Forget = []string{formers[i].dir()}
		p.Note = note{self, fmt.Sprintf("returned to the hardware of the identity %s, and took that back in place of %s", formers[i].ID, outgoing.ID)}
		return s.copyFiles(filepath.Join(formers[i].dir(), filesDir), staged)
	}
	// The first is the likeliest to be the owner's own, so it is the second that makes room.
	if len(formers) >= maxFormers {
		p.Forget = []string{formers[len(formers)-2].dir()}
	}
	id := newID()
	p.Note = note{self, fmt.Sprintf("started on other hardware, and took the new identity %s in place of %s", id, outgoing.ID)}
	return inOrder(s.stageInherited, func() error { return s.write(filepath.Join(staged, idFile), []byte(id+"\n")) })
}

// stageBlank leaves no identity at all, present or former.
func (s State) stageBlank(p *plan) error {
	for _, f := range s.formers() {
		p.Forget = append(p.Forget, f.dir())
	}
	p.Forget = append(p.Forget, formerDir)
	// A name that was set for this device alone, after the image was copied, stays its own.
	if p.Binding != nil && !p.Binding.Temporary {
		s.FleetName = s.inheritedFleetName()
	}
	return s.stageInherited()
}

func (s State) stageInherited() error {
	if s.FleetName == "" {
		return nil
	}
	return s.store(filepath.Join(stagingDir, filesDir, inheritedFile), inherited{s.FleetName})
}

// Reset removes the identity of an agent that is not running, so that each copy makes its own at its first start.
func (s State) Reset(who string) error {
	return inOrder(s.finish, func() error {
		return s.decide(func(p *plan) error {
			p.Note = note{who, "reset the identity " + cmp.Or(s.storedID(), "again") + ", to prepare an image"}
			return s.stageBlank(p)
		})
	}, s.finish)
}

// Leave is for an agent that stops. It keeps a temporary identity's keys out of the image.
func (s State) Leave() error {
	if !s.temporary() {
		return nil
	}
	return s.Reset(self)
}

func (s State) temporary() bool {
	bound, _, _ := load[binding](s.path(hardwareFile))
	return bound.Temporary
}

// nextNoteName sorts after the notes that wait.
func (s State) nextNoteName() string {
	last := 0
	entries, _ := os.ReadDir(s.path(notesDir))
	for _, entry := range entries {
		number, _ := strconv.Atoi(entry.Name())
		last = max(last, number)
	}
	return fmt.Sprintf("%06d", last+1)
}

// tell hands the waiting notes to the audit trail. A kill can repeat one, but not lose it.
func (s State) tell(record func(who, what string) error) error {
	entries, _ := os.ReadDir(s.path(notesDir))
	for _, entry := range entries {
		name := filepath.Join(notesDir, entry.Name())
		if waiting, found, _ := load[note](s.path(name)); found {
			if err := record(waiting.Who, waiting.What); err != nil {
				return err
			}
		}
		if err := s.remove(name); err != nil {
			return err
		}
	}
	return nil
}
