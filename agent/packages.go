package agent

import (
	"context"
	"net/http"

	"webdm/agent/internal/route"
)

// PackagesConfig is the settings of snap management.
type PackagesConfig struct {
	Enabled bool `yaml:"enabled"`
}

func defaultPackagesConfig() PackagesConfig { return PackagesConfig{Enabled: true} }

func (a *app) addPackages() {}

func (a *app) engine(context.Context) (string, []string) { return "", []string{} }

func (a *app) listPackages(http.ResponseWriter, *http.Request) error {
	return route.NotFound("no packages")
}
