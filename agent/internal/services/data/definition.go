package data

import (
	"path/filepath"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

const folder, dbName = "data", "data.db"

// Settings is the settings of the data API.
type Settings struct {
	// Enabled switches the data API on.
	Enabled bool `yaml:"enabled"`
	// Public lets the tenants that an admin has opened be read without a token. With `false`, every tenant stays
	// closed, whatever its own `public` says.
	Public bool `yaml:"public"`
	// RequireHTTPS redirects a token or a login that another machine sends over plain HTTP, with a 308 to HTTPS on
	// the same port. Set it to `false` on a trusted network, or behind a proxy on another machine.
	RequireHTTPS bool `yaml:"require_https"`
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Accounts Accounts
	// Device has a Source for each of the device's resources.
	Device map[string]Source
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "data",
		Defaults: Settings{Enabled: true, Public: true, RequireHTTPS: true},
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return New(Options{
				Needs: needs, Dir: env.Path(folder), Events: env.Events, Reserve: env.Reserve,
				Public: c.Public, RequireHTTPS: c.RequireHTTPS,
			})
		},
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Database(filepath.Join(folder, dbName)) },
	}
}
