// Package fleet holds a device to its group's desired state, and reports how that goes. It touches NATS and
// its own folder, and changes snaps and feeds only through what it is given.
package fleet

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
	"webdm/internal/await"
	"webdm/snapops/atomicfile"
)

// Options configure the Service.
type Options struct {
	Dir, Version string
	Settings     link.Settings
	Proxy        outbound.Proxy
	// Settle is how long a new snap's services are watched.
	Settle time.Duration
	Log    *slog.Logger
	Events *events.Hub
	// Snaps and Mirror reach the services that do the work.
	Snaps  func(context.Context) (Manager, error)
	Mirror func(ctx context.Context, name string, feed plan.Feed) error
	Audit  func(what string)
	// WindowIsOpen and OnRelease are as in Needs.
	WindowIsOpen func(context.Context) bool
	OnRelease    func()
}

// memory is what the device keeps on disk, so that it goes on without NATS.
type memory struct {
	Format  int          `json:"format"`
	Group   string       `json:"group"`
	Release plan.Release `json:"release"`
	// Crashed says why each of those snaps is not tried again in this release.
	Crashed map[string]string `json:"crashed,omitempty"`
	// Upgraded lists the snaps that this release has upgraded, which may yet fail on probation.
	Upgraded []string `json:"upgraded,omitempty"`
	// Unproven lists the snaps whose version has not been seen to stay up. It outlasts a release.
	Unproven []string `json:"unproven,omitempty"`
}

// Service keeps in touch with NATS in one goroutine, and converges in another.
type Service struct {
	options Options
	conn    *link.Conn
	stop    context.CancelFunc
	running sync.WaitGroup
	// Each asks a goroutine to look again: at the plan, at the status, and at the device.
	planChanged, statusChanged, deviceChanged signal

	mu     sync.Mutex
	memory memory
	// outcome is that of the last pass, and may be about an earlier release.
	outcome outcome
	// hurry has the next pass try again what is waiting after a failure.
	hurry bool
	// linkProblem is why the device is out of touch.
	linkProblem error
}

type signal chan struct{}

func (s signal) raise() { await.Wake(s) }

// New makes a Service that is not open yet.
func New(options Options) *Service {
	return &Service{options: options, planChanged: make(signal, 1), statusChanged: make(signal, 1), deviceChanged: make(signal, 1)}
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	return route.Service{Name: "fleet", Rows: []route.Row{{Method: http.MethodGet, Path: "/api/v2/fleet", Access: route.Read, Handle: s.get}}}
}

// Open takes up the stored release at once, whether or not NATS answers.
func (s *Service) Open() (err error) {
	if err := s.recall(); err != nil {
		return err
	}
	if s.conn, err = s.connect(); err != nil {
		return err
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	s.running.Go(func() { s.keepInTouch(ctx) })
	s.running.Go(func() { s.keepConverged(ctx) })
	return nil
}

// Close tells the fleet that the device has stopped.
func (s *Service) Close() error {
	s.stop()
	s.running.Wait()
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	status := s.status(ctx)
	status.Stopped = true
	_ = s.publish(ctx, status) // Without it, the device counts as away a little later.
	s.conn.Close()
	return nil
}

// SnapsChanged has the device checked against its release again. It does not block.
func (s *Service) SnapsChanged() {
	s.deviceChanged.raise()
	s.statusChanged.raise()
}

func (s *Service) path() string { return filepath.Join(s.options.Dir, "release.json") }

func (s *Service) recall() error {
	if err := atomicfile.PrepareDir(s.options.Dir, 0o700); err != nil {
		return err
	}
	var kept memory
	stored, err := os.ReadFile(s.path())
	if err == nil {
		err = plan.Decode(stored, &kept)
	}
	if _, newer := errors.AsType[plan.NewerFormat](err); newer {
		return fmt.Errorf("cannot use %s: %w", s.path(), err)
	}
	if err != nil && !errors.Is(err, os.ErrNotExist) {
		s.options.Log.Warn("cannot read the fleet's last release, so it is fetched again", "error", err)
	}
	if err != nil || kept.Group != s.options.Settings.Group {
		kept = memory{Format: plan.Format, Group: s.options.Settings.Group}
	}
	s.memory = kept
	return nil
}

// remember changes the memory. The change holds in this run even if the disk refuses it.
func (s *Service) remember(change func(*memory)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change(&s.memory)
	stored, _ := json.Marshal(s.memory)
	if err := atomicfile.Write(s.path(), stored, 0o600); err != nil {
		s.options.Log.Error("cannot store the fleet's release", "error", err)
	}
}

func (s *Service) release() plan.Release {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.memory.Release
}

// Window gives the update window of the plan that the device follows, if that has one.
func (s *Service) Window() string { return s.release().State.Window }

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	membership := api.FleetMembership{Status: s.status(r.Context()), Connected: s.conn.IsConnected()}
	s.mu.Lock()
	if s.linkProblem != nil {
		membership.Problem = s.linkProblem.Error()
	}
	s.mu.Unlock()
	return route.JSON(w, http.StatusOK, membership)
}
