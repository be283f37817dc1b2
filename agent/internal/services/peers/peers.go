// Package peers keeps the device on the local network under its name, and serves the list of the other agents
// there. It reaches the network through package discovery, and stores only the name.
package peers

import (
	"context"
	"net/http"
	"strings"
	"sync"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/discovery"
	"webdm/internal/await"
)

const (
	topic           = "devices"
	loopbackProblem = "the agent listens on loopback only, so it stays off the network: change the listen setting"
)

// Options connects the service to the agent.
type Options struct {
	Needs
	Dir    string
	Events *events.Hub
	// Device describes this device. The service fills in Previous and OnChange.
	Device discovery.Config
}

// Service is the device's presence on its networks.
type Service struct {
	options Options
	node    *discovery.Node
	stop    context.CancelFunc
	running sync.WaitGroup
	// changed wakes the goroutine that does slow work on the node's behalf.
	changed chan struct{}
	named   chan struct{}

	mu       sync.Mutex
	name     string // the last one won
	waitOver bool
	problem  string // why the node does not run
}

// New makes the service. It does no I/O.
func New(options Options) *Service {
	return &Service{options: options, changed: make(chan struct{}, 1), named: make(chan struct{})}
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	return route.Service{Name: "devices", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/api/v2/devices", Access: route.Read, Handle: func(w http.ResponseWriter, _ *http.Request) error {
			return route.JSON(w, http.StatusOK, s.Devices())
		}},
		{Method: http.MethodGet, Path: "/api/v2/devices/self", Access: route.Read, Handle: func(w http.ResponseWriter, _ *http.Request) error {
			return route.JSON(w, http.StatusOK, s.presence())
		}},
	}}
}

// Open starts to claim the name that the device held last.
func (s *Service) Open() error {
	config := s.options.Device
	names, err := openNameFile(s.options.Dir, config.Logger)
	if err != nil {
		return err
	}
	config.Previous = names.stored
	config.OnChange = func() { await.Wake(s.changed) }
	if s.node, err = discovery.New(config); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	if config.Listen.Addr().IsLoopback() {
		s.setProblem(loopbackProblem)
		return nil
	}
	s.running.Go(func() { s.follow(ctx, names) })
	s.running.Go(func() {
		if err := s.node.Run(ctx); err != nil {
			config.Logger.Error("discovery does not work", "error", err)
			s.setProblem(err.Error())
		}
	})
	return nil
}

// Close says goodbye to the network.
func (s *Service) Close() error {
	s.stop()
	s.running.Wait()
	return nil
}

func (s *Service) setProblem(problem string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.problem = problem
}

// follow runs beside the node, which must not wait for a slow disk or console.
func (s *Service) follow(ctx context.Context, names *nameFile) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.changed:
		}
		if name := s.node.Status().Host; name != "" {
			s.setName(name)
			names.keep(strings.TrimSuffix(name, ".local"))
		}
		s.options.Events.Changed(topic, route.Read)
	}
}

func (s *Service) setName(name string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if name == s.name {
		return
	}
	s.options.OnName(name, !s.waitOver && s.name == "")
	if s.name == "" {
		close(s.named)
	}
	s.name = name
}

// AwaitName returns once the first name is won, or ctx ends.
func (s *Service) AwaitName(ctx context.Context) {
	select {
	case <-s.named:
	case <-ctx.Done():
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.waitOver = true
}

// Devices lists the other agents in order of name. It is never nil.
func (s *Service) Devices() []api.Peer {
	peers := []api.Peer{}
	for _, d := range s.node.Devices() {
		peers = append(peers, api.Peer{Name: d.Host, Port: d.Port, Addresses: d.Addresses, ID: d.ID, Version: d.Version, Architecture: d.Architecture})
	}
	return peers
}

func (s *Service) presence() api.Presence {
	status := s.node.Status()
	presence := api.Presence{Port: int(s.options.Device.Listen.Port()), Responder: "builtin", Problem: status.Problem}
	if status.Avahi {
		presence.Responder = "avahi"
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	// A name is shown only once the agent accepts requests under it.
	if status.Host == s.name {
		presence.Name = s.name
	}
	if s.problem != "" {
		presence.Problem = s.problem
	}
	return presence
}
