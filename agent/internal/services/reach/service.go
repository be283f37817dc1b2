// Package reach keeps the names by which the device is reached, and the proxy through which it reaches others. It
// touches its own folder, and reads the host name and the resolver's search domains.
package reach

import (
	"context"
	"errors"
	"net/http"
	"path/filepath"
	"sync"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

const (
	folder, format       = "reach", 1
	namesFile, proxyFile = "names.json", "proxy.json"
)

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// AllowedHosts and TrustedProxies are the settings of those names.
	AllowedHosts, TrustedProxies []string
	// LocalName is the name held by mDNS, or empty.
	LocalName func() string
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[outbound.Settings, *Service]{
		Section:  "proxy",
		Validate: (*outbound.Settings).Normalise,
		New: func(env service.Env, c outbound.Settings) *Service {
			return &Service{env: env, needs: needs, settings: c, domains: searchDomains{files: resolverFiles}}
		},
		Files:    storage.Files{Paths: []string{folder}, Identity: []string{folder + "/" + namesFile}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
		Check:    (*Service).check,
	}
}

// Service works from the settings alone until it has opened.
type Service struct {
	env      service.Env
	needs    Needs
	settings outbound.Settings
	domains  searchDomains

	mu    sync.Mutex
	names storedNames
	proxy storedProxy
}

func (s *Service) path(file string) string { return filepath.Join(s.env.Path(folder), file) }

// Open reads what the owner has set.
func (s *Service) Open() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return errors.Join(storage.ReadDocument(s.path(namesFile), format, &s.names, s.env.Log), storage.ReadDocument(s.path(proxyFile), format, &s.proxy, s.env.Log))
}

// Close has nothing to stop.
func (s *Service) Close() error { return nil }

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const names, proxy = "/api/v2/names", "/api/v2/proxy"
	return route.Service{Name: "reach", Rows: []route.Row{
		{Method: http.MethodGet, Path: names, Access: route.Read, Handle: s.getNames},
		{Method: http.MethodPost, Path: names, Access: route.Admin, Handle: s.allowName, Audit: "allowed a name"},
		{Method: http.MethodDelete, Path: names + "/{name}", Access: route.Admin, Handle: s.forgetName, Audit: "stopped answering to the name {name}"},
		{Method: http.MethodGet, Path: proxy, Access: route.Read, Handle: s.getProxy},
		{Method: http.MethodPatch, Path: proxy, Access: route.Admin, Handle: s.patchProxy, Audit: "changed the proxy on the way out"},
	}}
}

func (s *Service) changed() { s.env.Events.Changed("reach", route.Read) }

func (s *Service) check(context.Context) []api.Finding {
	if _, err := outbound.Proxy(s.Proxy).Current(); err != nil {
		return []api.Finding{doctor.Unwell("proxy", `correct the variable, or name the proxy with "webdm proxy set URL"`, "%v", err)}
	}
	return nil
}
