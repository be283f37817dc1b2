// Package updates upgrades the snaps by itself within a window of the week, and keeps snapd from doing so
// outside it. It touches its own folder, and reaches the snaps and the device's power through its Needs.
package updates

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/platform/window"
	"webdm/internal/await"
	"webdm/snapops"
)

const folder, format = "updates", 1

// Settings is the settings of the update window.
type Settings struct {
	// Window is the days and hours in which snaps are upgraded by themselves, such as `sun 02:00-04:00`. With none, only snapd does that, whenever it likes.
	Window string `yaml:"window"`
	// Reboot allows an update in the window that restarts the device. Without it, such an update waits for you.
	Reboot bool `yaml:"reboot"`
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Snaps func(context.Context) (*snapops.Manager, error)
	// FleetWindow gives the window of the fleet's plan, if there is one.
	FleetWindow func(context.Context) string
	Reboot      func(context.Context) error
	// Explain gives a refusal of the Manager its HTTP status.
	Explain func(error) error
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "updates",
		Defaults: Settings{Reboot: true},
		Validate: func(c *Settings) error {
			if _, err := window.Parse(c.Window); err != nil {
				return fmt.Errorf("updates.window cannot be used: %w", err)
			}
			return nil
		},
		New: func(env service.Env, c Settings) *Service {
			return &Service{env: env, needs: needs, settings: c, wake: make(chan struct{}, 1)}
		},
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
		Check:    (*Service).check,
		Alerts:   (*Service).alerts,
	}
}

// memory is the service's file.
type memory struct {
	Format int `json:"format"`
	// Window and Reboot are the owner's, where they override the settings.
	Window string `json:"window,omitempty"`
	Reboot *bool  `json:"reboot,omitempty"`
	// Holds are the last two times that snapd's hold was set to, by which it is told from the owner's own.
	Holds []time.Time `json:"holds,omitempty"`
	// Missed counts the renewals of the hold since a window was last open.
	Missed int `json:"missed,omitempty"`
}

// Service runs the window in one goroutine.
type Service struct {
	env      service.Env
	needs    Needs
	settings Settings
	wake     chan struct{}
	stop     context.CancelFunc
	running  sync.WaitGroup

	mu     sync.Mutex
	memory memory
	// parsed is the window of that text.
	text   string
	parsed window.Window
	// heldUntil is snapd's hold as it was last read, and holdErr why it could not be kept.
	heldUntil time.Time
	holdErr   error
}

func (s *Service) path() string { return filepath.Join(s.env.Path(folder), "policy.json") }

// Open starts the goroutine.
func (s *Service) Open() error {
	if err := storage.ReadDocument(s.path(), format, &s.memory, s.env.Log); err != nil {
		return err
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	s.running.Go(func() { s.run(ctx) })
	return nil
}

// Close leaves snapd's hold in place, since the agent is most likely to be back.
func (s *Service) Close() error {
	s.stop()
	s.running.Wait()
	return nil
}

// Wake has the service look again, as when the fleet's plan has changed. It does not block.
func (s *Service) Wake() { await.Wake(s.wake) }

func (s *Service) remember(change func(*memory)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.memory
	change(&next)
	next.Format = format
	err := storage.WriteDocument(s.path(), next)
	if err == nil {
		s.memory = next
	}
	return err
}

// policy is what holds now.
type policy struct {
	window.Window
	from   string
	reboot bool
}

// policy takes the fleet's window before the owner's, and that before the setting.
func (s *Service) policy(ctx context.Context) policy {
	fleets := s.needs.FleetWindow(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	p, text := policy{from: "setting", reboot: *cmp.Or(s.memory.Reboot, &s.settings.Reboot)}, s.settings.Window
	if fleets != "" {
		p.from, text = "fleet", fleets
	} else if s.memory.Window != "" {
		p.from, text = "owner", s.memory.Window
	}
	if text != s.text {
		s.text = text
		s.parsed, _ = window.Parse(text) // Each was checked when it was set.
	}
	p.Window = s.parsed
	return p
}

func (s *Service) isOpen(p policy) bool {
	return !p.IsZero() && p.Contains(s.env.Clock.Now()) && s.env.Clock.Trusted()
}

// IsOpen reports whether there is a window, and it is open now.
func (s *Service) IsOpen(ctx context.Context) bool { return s.isOpen(s.policy(ctx)) }

var errNeedsReboot = errors.New("it needs a reboot, which updates.reboot does not allow")

// Allow says why the window may not upgrade a snap now, if it may not.
func (s *Service) Allow(ctx context.Context, snap snapops.Package) error {
	manager, err := s.needs.Snaps(ctx)
	switch p := s.policy(ctx); {
	case err != nil:
		return err
	case !s.isOpen(p):
		return errors.New("the update window has closed")
	case !p.reboot && manager.Reboots(snap):
		return errNeedsReboot
	}
	return nil
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	return route.Service{Name: "updates", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/api/v2/updates", Access: route.Read, Handle: s.get},
		{Method: http.MethodPatch, Path: "/api/v2/updates", Access: route.Admin, Handle: s.patch, Audit: "changed the update window"},
		{Method: http.MethodPut, Path: "/api/v2/packages/{name}/updates", Access: route.Packages, Handle: s.putMode, Audit: "set how {name} is updated"},
	}}
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	p := s.policy(r.Context())
	described := api.UpdatePolicy{Window: p.String(), Reboot: p.reboot, Open: s.isOpen(p), NextTurn: p.NextTurn(s.env.Clock.Now())}
	if !p.IsZero() {
		s.mu.Lock()
		described.From, described.SnapdHeldUntil = p.from, s.heldUntil
		s.mu.Unlock()
	}
	return route.JSON(w, http.StatusOK, described)
}

func (s *Service) patch(w http.ResponseWriter, r *http.Request) error {
	var change api.UpdatePolicyChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	var text string
	if change.Window != nil {
		parsed, err := window.Parse(*change.Window)
		if err != nil {
			return route.BadRequest("%v", err)
		}
		if s.policy(r.Context()).from == "fleet" {
			return route.Conflict("the fleet's plan sets this device's window: change it there")
		}
		if text = parsed.String(); parsed.IsZero() && strings.TrimSpace(*change.Window) != "" {
			text = "off"
		}
	}
	err := s.remember(func(m *memory) {
		if m.Reboot = cmp.Or(change.Reboot, m.Reboot); change.Window != nil {
			m.Window, m.Missed = text, 0
		}
	})
	if err != nil {
		return err
	}
	s.Wake()
	s.env.Events.Changed("updates", route.Read)
	return s.get(w, r)
}

func (s *Service) putMode(w http.ResponseWriter, r *http.Request) error {
	var wanted api.UpdateMode
	if err := route.ReadJSON(r, &wanted); err != nil {
		return err
	}
	mode, ctx := strings.ToLower(strings.TrimSpace(wanted.Mode)), r.Context()
	if mode != "automatic" && mode != "notify" && mode != "hold" {
		return route.BadRequest("the mode cannot be %.40q: use automatic, notify or hold", wanted.Mode)
	}
	manager, err := s.needs.Snaps(ctx)
	if err != nil {
		return err
	}
	p, err := manager.Get(ctx, r.PathValue("name"), snapops.Filter{InstalledOnly: true})
	if err == nil && mode != "hold" {
		err = manager.SetAskFirst(ctx, p.Name, mode == "notify")
	}
	if err != nil || mode != "hold" && !p.Held {
		return route.NoContent(w, s.needs.Explain(err))
	}
	request := snapops.Request{Action: snapops.Unhold, Package: p.Name, By: route.Caller(r).Name}
	if mode == "hold" {
		request.Action = snapops.Hold
	}
	job, err := manager.Do(ctx, request)
	if err == nil {
		job, err = manager.Wait(ctx, job.ID)
	}
	if err == nil && job.Status != snapops.JobDone {
		return route.Conflict("%s: %s", job.Summary, cmp.Or(job.Error, job.Status))
	}
	return route.NoContent(w, s.needs.Explain(err))
}
