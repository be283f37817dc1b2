package network

import (
	"context"
	"net/http"
	"syscall"
	"time"

	"github.com/godbus/dbus/v5"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/systembus"
	"webdm/internal/await"
)

const (
	pollPause = 500 * time.Millisecond

	// deleteNewProfiles is an NMCheckpointCreateFlags, and toDisk and inMemory are NMSettingsUpdate2Flags.
	deleteNewProfiles = uint32(2)
	toDisk, inMemory  = uint32(1), uint32(2)

	// The values of NMActiveConnectionState.
	activating, activated = 1, 2
)

// change is a profile to put in use on a link. path is empty for a new one.
type change struct {
	link    link
	path    dbus.ObjectPath
	profile profile
	summary string
}

// trial is a change under a checkpoint. Until it is kept it is in memory alone, so a power cut undoes it too.
type trial struct {
	change
	checkpoint    dbus.ObjectPath
	ends          time.Time
	state, reason string
}

func (t *trial) describe() *api.NetworkTrial {
	described := &api.NetworkTrial{Link: t.link.Name, Summary: t.summary, State: t.state, Reason: t.reason}
	if t.state != api.TrialUndone {
		described.UndoneIn = api.Seconds(max(time.Until(t.ends)/time.Second, 1))
	}
	return described
}

func (s *Service) setAddress(w http.ResponseWriter, r *http.Request) error {
	var typed api.LinkAddress
	if err := route.ReadJSON(r, &typed); err != nil {
		return err
	}
	fixed, err := parseAddress(typed)
	if err != nil {
		return err
	}
	return s.try(w, r, func(m *manager) (next change, err error) {
		if next.link, err = m.usableLink(r.PathValue("link"), false); err != nil {
			return next, err
		}
		if next.path = next.link.profile; next.path == "" && next.link.Kind == "wifi" {
			return next, route.Conflict("an address belongs to a network: join one with %s first", next.link.Name)
		}
		if next.profile, err = m.profileAt(next.path); err != nil {
			return next, err
		}
		if next.path == "" {
			next.profile.set("connection", "id", next.link.Name)
			next.profile.set("connection", "type", "802-3-ethernet")
			next.profile.set("connection", "interface-name", next.link.Name)
			// At the next boot it has to win over a stored profile that finds no router.
			next.profile.set("connection", "autoconnect-priority", int32(1))
		}
		if next.summary = "take an address from the router"; fixed.prefix.IsValid() {
			next.summary = "use the address " + fixed.prefix.String()
		}
		next.profile.setAddress(fixed)
		return next, nil
	})
}

// try answers before the link changes, since the answer could not arrive afterwards.
func (s *Service) try(w http.ResponseWriter, r *http.Request, plan func(*manager) (change, error)) error {
	return withManager(r.Context(), func(m *manager) error {
		next, err := plan(m)
		if err != nil {
			return err
		}
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.trial != nil && s.trial.state != api.TrialUndone {
			return route.Conflict("the change to %s is still on trial: keep it or undo it first", s.trial.link.Name)
		}
		begun := &trial{change: next, state: api.TrialApplying, ends: time.Now().Add(s.settings.Trial)}
		err = m.Call("", "CheckpointCreate", &begun.checkpoint, []dbus.ObjectPath{next.link.path}, uint32(s.settings.Trial/time.Second), deleteNewProfiles)
		if err != nil {
			return err
		}
		s.trial = begun
		s.watching.Go(func() { s.watch(begun) })
		route.Describe(r, "had "+next.link.Name+" "+next.summary+", on trial")
		return route.JSON(w, http.StatusAccepted, begun.describe())
	})
}

// step runs work unless the trial has ended, and reports whether it is still going on.
func (s *Service) step(t *trial, work func(*manager) error) bool {
	if !await.Sleep(s.life, pollPause) {
		return false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.trial != t || t.state == api.TrialUndone {
		return false
	}
	before := t.state
	err := withManager(s.life, func(m *manager) error {
		if m.objects[t.checkpoint] == nil {
			t.state, t.reason = api.TrialUndone, "nobody kept it in time"
			return nil
		}
		if err := work(m); err != nil && s.life.Err() == nil {
			return m.rollBack(t, err.Error())
		}
		return nil
	})
	if err != nil && time.Now().After(t.ends) {
		t.state, t.reason = api.TrialUndone, err.Error()
	}
	if t.state != before {
		s.env.Events.Changed("network", route.Read)
	}
	if t.state == api.TrialUndone {
		s.env.Audit("NetworkManager", "undid the change to "+t.link.Name+": "+t.reason)
	}
	return t.state != api.TrialUndone
}

func (s *Service) watch(t *trial) {
	var active dbus.ObjectPath
	for s.step(t, func(m *manager) (err error) {
		if active == "" {
			active, err = m.activate(t)
			return err
		}
		switch systembus.Get[uint32](m.objects[active][activeFace], "State") {
		case activated:
			t.state = api.TrialWaiting
		case activating:
		default:
			err = whyFailed(t)
		}
		return err
	}) {
	}
}

func whyFailed(t *trial) error {
	if t.link.Kind == "wifi" {
		return route.Conflict("%s did not connect: check the network's name and password, and that it is in range", t.link.Name)
	}
	return route.Conflict("%s did not connect: check its cable, and that no other device has the address", t.link.Name)
}

func (m *manager) activate(t *trial) (active dbus.ObjectPath, err error) {
	t.profile.dropOldForms()
	var ignored systembus.Properties
	if t.path == "" {
		return active, m.Call("", "AddAndActivateConnection2", []any{&t.path, &active, &ignored},
			t.profile, t.link.path, none, systembus.Properties{"persist": dbus.MakeVariant("memory")})
	}
	if err := m.Call(t.path, profileFace+".Update2", nil, t.profile, inMemory, systembus.Properties{}); err != nil {
		return "", err
	}
	return active, m.Call("", "ActivateConnection", &active, t.path, t.link.path, none)
}

func (m *manager) rollBack(t *trial, reason string) error {
	if err := m.Call("", "CheckpointRollback", nil, t.checkpoint); err != nil {
		return err
	}
	t.state, t.reason = api.TrialUndone, reason
	return nil
}

// end runs work on the trial that is going on. A caller that loses its link meanwhile does not stop it half-way.
func (s *Service) end(w http.ResponseWriter, r *http.Request, work func(*manager, *trial) error) error {
	return route.NoContent(w, withManager(context.WithoutCancel(r.Context()), func(m *manager) error {
		s.mu.Lock()
		defer s.mu.Unlock()
		switch t := s.trial; {
		case t == nil:
			return route.Conflict("no change to the network is on trial")
		case t.state == api.TrialUndone:
			return route.Conflict("the change has been undone: %s", t.reason)
		}
		defer s.env.Events.Changed("network", route.Read)
		return work(m, s.trial)
	}))
}

func (s *Service) keep(w http.ResponseWriter, r *http.Request) error {
	return s.end(w, r, func(m *manager, t *trial) error {
		if t.state != api.TrialWaiting {
			return route.Conflict("%s is still connecting: ask again when it has", t.link.Name)
		}
		// This fails for a checkpoint that has just run out, and keeps one from running out between the next two steps.
		err := m.Call("", "CheckpointAdjustRollbackTimeout", nil, t.checkpoint, uint32(s.settings.Trial/time.Second))
		if err == nil {
			err = m.Call(t.path, profileFace+".Update2", nil, profile{}, toDisk, systembus.Properties{})
		}
		if err == nil {
			err = m.Call("", "CheckpointDestroy", nil, t.checkpoint)
		}
		if err == nil {
			s.trial = nil
			syscall.Sync() // NetworkManager does not sync a new file.
		}
		return err
	})
}

func (s *Service) undo(w http.ResponseWriter, r *http.Request) error {
	return s.end(w, r, func(m *manager, t *trial) error { return m.rollBack(t, "an admin asked for that") })
}
