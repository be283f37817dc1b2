package reach

import (
	"cmp"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

type storedProxy struct {
	Format  int      `json:"format"`
	URL     string   `json:"url,omitempty"`
	NoProxy []string `json:"no_proxy,omitempty"`
}

// Proxy lays what the owner has set over the settings.
func (s *Service) Proxy() outbound.Settings {
	s.mu.Lock()
	defer s.mu.Unlock()
	current := s.settings
	if current.URL = cmp.Or(s.proxy.URL, current.URL); len(s.proxy.NoProxy) > 0 {
		current.NoProxy = s.proxy.NoProxy
	}
	return current
}

func (s *Service) getProxy(w http.ResponseWriter, _ *http.Request) error {
	current, err := outbound.Proxy(s.Proxy).Current()
	described := api.Proxy{HTTPS: outbound.Describe(current.Secure), HTTP: outbound.Describe(current.Plain), NoProxy: append([]string{}, current.NoProxy...)}
	if err != nil {
		described.Error = err.Error()
	}
	s.mu.Lock()
	switch {
	case s.proxy.URL != "":
		described.From = "owner"
	case s.settings.URL != "":
		described.From = "settings"
	case described.HTTPS+described.HTTP+described.Error != "":
		described.From = "environment"
	}
	s.mu.Unlock()
	return route.JSON(w, http.StatusOK, described)
}

func (s *Service) patchProxy(w http.ResponseWriter, r *http.Request) error {
	var change api.ProxyChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	if err := s.changeProxy(change); err != nil {
		return err
	}
	s.changed()
	return s.getProxy(w, r)
}

func (s *Service) changeProxy(change api.ProxyChange) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	wanted := outbound.Settings{URL: *cmp.Or(change.URL, &s.proxy.URL), NoProxy: *cmp.Or(change.NoProxy, &s.proxy.NoProxy)}
	if err := wanted.Normalise(); err != nil {
		return route.BadRequest("%v", err)
	}
	next := storedProxy{Format: format, URL: wanted.URL, NoProxy: wanted.NoProxy}
	err := storage.WriteDocument(s.path(proxyFile), next)
	if err == nil {
		s.proxy = next
	}
	return err
}
