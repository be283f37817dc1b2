package auth

import (
	"path/filepath"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

const folder, dbName = "auth", "auth.db"

// Define declares the store. Before an account goes, release frees what it owns. An error
// keeps the account, so that a later one of the same name inherits nothing.
func Define(release func(account string) error) service.Definition {
	return service.Spec[service.NoSettings, *Service]{
		New: func(env service.Env, _ service.NoSettings) *Service {
			return New(Options{Dir: env.Path(folder), Events: env.Events, Origins: env.Origins, ReleaseAccount: release})
		},
		Alerts:   (*Service).alerts,
		Files:    storage.Files{Paths: []string{folder}, Identity: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Database(filepath.Join(folder, dbName)) },
	}
}
