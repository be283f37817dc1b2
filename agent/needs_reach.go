package agent

import (
	"context"

	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/services/reach"
)

func (a *app) reachNeeds() reach.Needs {
	return reach.Needs{AllowedHosts: a.config.AllowedHosts, TrustedProxies: a.config.TrustedProxies, LocalName: a.name}
}

// reach waits for the service's first try at opening. If that failed, it still knows the settings.
func (a *app) reach() *reach.Service {
	service, _ := opened[*reach.Service](context.Background(), a)
	return service
}

func (a *app) proxy() outbound.Settings { return a.reach().Proxy() }

func (a *app) answersTo(name string) bool { return a.reach().Answers(name) }
