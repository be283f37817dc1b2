// Package network shows the device's links, joins Wi-Fi networks and sets fixed addresses. It talks to NetworkManager
// over D-Bus and stores nothing: NetworkManager holds the settings, and undoes a change that nobody keeps.
package network

import (
	"context"
	"errors"
	"net/http"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
)

// Settings is the settings of the device's links.
type Settings struct {
	// Enabled lets an admin join Wi-Fi networks and set addresses, where NetworkManager runs.
	Enabled bool `yaml:"enabled"`
	// Trial is how long a change waits to be kept before NetworkManager undoes it, from 10 seconds to an hour.
	Trial time.Duration `yaml:"trial"`
}

// Define declares the service.
func Define() service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "network",
		Defaults: Settings{Enabled: true, Trial: 3 * time.Minute},
		Validate: func(c *Settings) error {
			if c.Trial < 10*time.Second || c.Trial > time.Hour {
				return errors.New("network.trial: give from 10s to 1h")
			}
			return nil
		},
		Enabled: func(c Settings) bool { return c.Enabled },
		New:     func(env service.Env, c Settings) *Service { return &Service{env: env, settings: c} },
	}
}

// Service knows of one change at a time.
type Service struct {
	env      service.Env
	settings Settings

	life     context.Context
	stop     context.CancelFunc
	watching sync.WaitGroup

	// mu is held for the whole of each step of a trial.
	mu    sync.Mutex
	trial *trial
}

// Open starts nothing.
func (s *Service) Open() error {
	s.life, s.stop = context.WithCancel(context.Background())
	return nil
}

// Close leaves a change that is on trial to NetworkManager, which undoes it in time.
func (s *Service) Close() error {
	s.stop()
	s.watching.Wait()
	return nil
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const base, link = "/api/v2/network", "/api/v2/network/links/{link}"
	return route.Service{Name: "network", Rows: []route.Row{
		{Method: http.MethodGet, Path: base, Access: route.Read, Handle: s.get},
		{Method: http.MethodPost, Path: link + "/scan", Access: route.Admin, Handle: s.scan},
		{Method: http.MethodPost, Path: link + "/join", Access: route.Admin, Handle: s.join, Audit: "joined a network"},
		{Method: http.MethodPut, Path: link + "/address", Access: route.Admin, Handle: s.setAddress, Audit: "set an address"},
		{Method: http.MethodPost, Path: base + "/keep", Access: route.Admin, Handle: s.keep, Audit: "kept a change to the network"},
		{Method: http.MethodPost, Path: base + "/undo", Access: route.Admin, Handle: s.undo, Audit: "undid a change to the network"},
	}}
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) error {
	return withManager(r.Context(), func(m *manager) error {
		network := api.Network{Links: []api.Link{}}
		for _, one := range m.links() {
			network.Links = append(network.Links, one.Link)
		}
		s.mu.Lock()
		if s.trial != nil {
			network.Trial = s.trial.describe()
		}
		s.mu.Unlock()
		return route.JSON(w, http.StatusOK, network)
	})
}
