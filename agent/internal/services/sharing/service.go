// Package sharing copies snaps between devices. One device offers a snap under a secret link, and another fetches it
// into its catalogue. It keeps the offers in memory, and calls no host but the one in a link that an admin gave it.
package sharing

import (
	"context"
	"net/http"
	"sync"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/snapops"
)

const sharesPath = "/api/v2/shares"

// Settings is the settings of copying snaps between devices.
type Settings struct {
	// Enabled lets an admin copy a snap from another device, and to one.
	Enabled bool `yaml:"enabled"`
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Snaps   func(context.Context) (*snapops.Manager, error)
	Explain func(error) error
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "sharing",
		Defaults: Settings{Enabled: true},
		Enabled:  func(c Settings) bool { return c.Enabled },
		New:      func(env service.Env, _ Settings) *Service { return &Service{env: env, needs: needs} },
	}
}

// Service holds the offers that are open.
type Service struct {
	env   service.Env
	needs Needs

	mu     sync.Mutex
	offers []offer
}

// Open does nothing.
func (s *Service) Open() error { return nil }

// Close does nothing.
func (s *Service) Close() error { return nil }

// Routes lists the service's rows. The secret in its path is all that a reader of a share needs.
func (s *Service) Routes() route.Service {
	rows := []route.Row{
		{Method: http.MethodPost, Path: sharesPath, Access: route.Admin, Handle: s.share, Audit: "offered a snap to another device"},
		{Method: http.MethodGet, Path: sharesPath + "/{secret}", Access: route.Open, Handle: s.list},
		{Method: http.MethodGet, Path: sharesPath + "/{secret}/{snap}/{file}", Access: route.Open, Handle: s.send},
		{Method: http.MethodPost, Path: "/api/v2/copies", Access: route.Admin, Handle: s.copy, Audit: "copied a snap from another device"},
	}
	for i, row := range rows {
		rows[i].Handle = func(w http.ResponseWriter, r *http.Request) error { return s.needs.Explain(row.Handle(w, r)) }
	}
	return route.Service{Name: "sharing", Rows: rows}
}
