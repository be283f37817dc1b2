package agent

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/packages"
	"webdm/snapops"
)

// PackagesConfig is the settings of snap management.
type PackagesConfig struct {
	Enabled bool `yaml:"enabled"`
	// Settle is how long services are watched after an upgrade; 0 switches the watch off.
	Settle time.Duration `yaml:"settle"`
}

func defaultPackagesConfig() PackagesConfig {
	return PackagesConfig{Enabled: true, Settle: 10 * time.Second}
}

func (c *PackagesConfig) validate() error {
	if c.Settle < 0 || c.Settle > time.Hour {
		return fmt.Errorf("packages.settle cannot be %s: use from 0s to 1h", c.Settle)
	}
	return nil
}

func (a *app) addPackages() {
	if !a.config.Packages.Enabled {
		return
	}
	a.add(packages.New(packages.Options{
		Manager: snapops.Config{
			Dir: a.dir("packages"), CatalogDir: a.dir("catalog"), Engine: a.config.Engine, Runner: a.config.Runner,
			Settle: a.config.Packages.Settle, Log: a.log, OnWork: a.inhibitor.Set, OnChange: func() { a.snapsChanged() },
		},
		Events: a.events,
		// The reserve is kept for snaps, so they may use it.
		Disk:  storage.Reserve{Dir: a.config.StateDir, Bytes: 1},
		Audit: func(who, what string) { a.audit(who, "", what) },
	}))
}

// snaps gives the manager, or why it cannot be used.
func (a *app) snaps(ctx context.Context) (*snapops.Manager, error) {
	service, err := opened[*packages.Service](ctx, a)
	if err != nil {
		return nil, route.Errorf(http.StatusServiceUnavailable, route.KindUnavailable, "the packages service is not available: %v", err)
	}
	return service.Manager(), nil
}

func (a *app) engine(ctx context.Context) (name string, features []string) {
	manager, err := a.snaps(ctx)
	if err != nil {
		return "", []string{}
	}
	return manager.Engine(), manager.Features()
}

// listPackages serves the list at /, where the specification's example asks for it.
func (a *app) listPackages(w http.ResponseWriter, r *http.Request) error {
	if err := route.Require(r, route.Read); err != nil {
		return err
	}
	if _, err := a.snaps(r.Context()); err != nil {
		return err
	}
	service, _ := opened[*packages.Service](r.Context(), a)
	return packages.Explain(service.List(w, r))
}
