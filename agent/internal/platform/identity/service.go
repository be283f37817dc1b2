package identity

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/identity/recovery"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
)

// Service shows the identity, takes requests to change it, and looks out for recovery files.
type Service struct {
	env      service.Env
	settings Settings
	needs    Needs
	stop     context.CancelFunc
	watching sync.WaitGroup

	mu    sync.Mutex
	state State
	// refused says why a recovery file was passed over, by its path, and blind why disks cannot be searched.
	refused map[string]error
	blind   error
	// restarting is set once a request is stored.
	restarting bool
}

// Open tells the audit trail what happened before it was open, and looks for a recovery file.
func (s *Service) Open() error {
	s.state, _ = s.needs.State()
	s.refused = map[string]error{}
	if err := s.state.tell(s.needs.Audit); err != nil {
		s.env.Log.Warn("cannot add a change of identity to the audit trail; the next start tries again", "error", err)
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.watchForFiles(ctx)
	return nil
}

// Close stops looking for recovery files.
func (s *Service) Close() error {
	s.stop()
	s.watching.Wait()
	return nil
}

// Routes lists the service's rows. None of them reaches a recovery file.
func (s *Service) Routes() route.Service {
	const base = "/api/v2/identity"
	return route.Service{Name: "identity", Rows: []route.Row{
		{Method: http.MethodGet, Path: base, Access: route.Admin, Handle: s.get},
		{Method: http.MethodPost, Path: base + "/reset", Access: route.Admin, Handle: s.reset},
		{Method: http.MethodPost, Path: base + "/former/{id}/take-back", Access: route.Admin, Handle: s.takeBack},
		{Method: http.MethodDelete, Path: base + "/former/{id}", Access: route.Admin, Handle: s.forget, Audit: "forgot a former identity"},
	}}
}

func (s *Service) get(w http.ResponseWriter, _ *http.Request) error {
	shown := api.DeviceIdentity{ID: s.env.DeviceID, Signals: s.sources(), Temporary: s.state.temporary(), Former: []string{}}
	for _, f := range s.state.formers() {
		shown.Former = append(shown.Former, f.ID)
	}
	return route.JSON(w, http.StatusOK, shown)
}

// sources names the kinds of signal that this machine has.
func (s *Service) sources() []string {
	kinds := []string{}
	for source := range s.state.Hardware {
		kind, _, _ := strings.Cut(source, ":")
		kinds = append(kinds, kind)
	}
	slices.Sort(kinds)
	return slices.Compact(kinds)
}

func (s *Service) named(id string) (former, error) {
	id = strings.TrimSpace(id)
	if all := s.state.formers(); strings.EqualFold(id, recovery.Previous) && len(all) > 0 {
		return all[0], nil
	}
	if f, found := s.state.former(id); found {
		return f, nil
	}
	return former{}, route.NotFound(`this device keeps no former identity %.40q: "webdm identity show" lists those that it has`, id)
}

func (s *Service) reset(w http.ResponseWriter, r *http.Request) error { return s.restartFor(w, r, "") }

func (s *Service) takeBack(w http.ResponseWriter, r *http.Request) error {
	wanted, err := s.named(r.PathValue("id"))
	if err != nil {
		return err
	}
	return s.restartFor(w, r, wanted.ID)
}

func (s *Service) restartFor(w http.ResponseWriter, r *http.Request, takeBack string) error {
	if err := s.needs.CheckIdle(r.Context()); err != nil {
		return err
	}
	if err := s.ask(r.Context(), request{Who: route.Caller(r).Name, TakeBack: takeBack}); err != nil {
		return err
	}
	w.Header().Set("Connection", "close")
	w.WriteHeader(http.StatusAccepted)
	s.needs.Restart()
	return nil
}

// ask stores a request for the next start. The caller then restarts the agent.
func (s *Service) ask(ctx context.Context, asked request) error {
	return s.alone(ctx, func() error {
		err := s.state.store(requestFile, asked)
		s.restarting = err == nil
		return err
	})
}

func (s *Service) alone(ctx context.Context, change func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.restarting {
		return route.Conflict("the identity is being changed already: wait for the agent to start again")
	}
	return inOrder(func() error { return route.Confirm(ctx) }, change)
}

func (s *Service) forget(w http.ResponseWriter, r *http.Request) error {
	unwanted, err := s.named(r.PathValue("id"))
	if err != nil {
		return err
	}
	route.Describe(r, "forgot the former identity "+unwanted.ID)
	defer s.env.Events.Changed("identity", route.Admin)
	return route.NoContent(w, s.alone(r.Context(), func() error { return s.state.forget(unwanted.dir()) }))
}

func (s *Service) check(context.Context) (findings []api.Finding) {
	switch _, problem := s.needs.State(); {
	case problem != nil:
		findings = append(findings, doctor.Unwell("identity", "mend that, and start the agent again", "%v", problem))
	case s.state.temporary():
		findings = append(findings, doctor.Unwell("identity", "power off and copy the card, or start the agent again", "the identity was reset, and this one ends when the agent stops"))
	case len(s.state.Hardware) == 0:
		findings = append(findings, doctor.Well("identity", `nothing marks this hardware, so run "webdm reset --identity" before you copy its disk`))
	default:
		findings = append(findings, doctor.Well("identity", "a copy of this disk will notice other hardware, by: %s", strings.Join(s.sources(), ", ")))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.blind != nil {
		findings = append(findings, doctor.Unwell("recovery", "for the snap, run: sudo snap connect webdm:mount-observe", "a recovery file on a USB stick would not be found: %v", s.blind))
	}
	maps.DeleteFunc(s.refused, func(path string, _ error) bool { return !exists(path) })
	for _, path := range slices.Sorted(maps.Keys(s.refused)) {
		findings = append(findings, doctor.Unwell("recovery", "delete the file, or mend it and start the agent again", "%s is not used: %v", path, s.refused[path]))
	}
	return findings
}
