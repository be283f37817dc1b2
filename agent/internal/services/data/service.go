// Package data serves the queryable data API: a catalogue that tenants own, and the device itself. The query
// language, the engine and the store are beneath it. It touches only its own database, and sees the device
// through the sources that it is given.
package data

import (
	"context"
	"errors"
	"net/netip"
	"path/filepath"
	"sync/atomic"
	"syscall"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/data/schema"
	"webdm/agent/internal/services/data/store"
)

// Accounts is the agent's identity store.
type Accounts interface {
	// Login starts a session with the scopes that narrow gives.
	Login(ctx context.Context, from netip.Addr, name, password string, narrow func(*route.Identity) ([]string, error)) (api.NewToken, error)
	// Identify gives nil for a token that is not valid.
	Identify(ctx context.Context, token string) (*route.Identity, error)
}

// Options configure the Service.
type Options struct {
	Needs
	Dir     string
	Events  *events.Hub
	Reserve storage.Reserve
	// Public lets an admin open tenants for reading without a token.
	Public bool
	// RequireHTTPS redirects credentials that another machine sends over plain HTTP.
	RequireHTTPS bool
}

// Service keeps no document in memory.
type Service struct {
	options   Options
	resources schema.Set
	tenants   *schema.Resource
	store     *store.Store

	reading, writing, sheets gate
	receiving                route.Turns
	// sending counts the bytes of answers that callers have yet to take.
	sending atomic.Int64
}

// New makes a Service that is not open yet.
func New(options Options) *Service {
	resources := schema.Builtin()
	return &Service{
		options: options, resources: resources, tenants: resources.Resource("tenants"),
		reading: make(gate, maxReads), writing: make(gate, maxWrites), sheets: make(gate, 1), receiving: route.Turns{Limit: maxWrites},
	}
}

// Open opens the store, and adds the tenants that every device has.
func (s *Service) Open() (err error) {
	if s.store, err = store.Open(filepath.Join(s.options.Dir, dbName), s.resources); err != nil {
		return err
	}
	if _, err = s.store.Update(s.addFirstTenants); err != nil && !errors.Is(err, syscall.EROFS) {
		return errors.Join(err, s.store.Close())
	}
	return nil
}

// Close closes the store.
func (s *Service) Close() error { return s.store.Close() }
