package audit

import (
	"path/filepath"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

const folder, dbName = "audit", "audit.db"

// Define declares the trail.
func Define() service.Definition {
	return service.Spec[service.NoSettings, *Trail]{
		New:      func(env service.Env, _ service.NoSettings) *Trail { return New(env.Path(folder), env.Events) },
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: func(_ *Trail, into *storage.Snapshot) error { return into.Database(filepath.Join(folder, dbName)) },
	}
}
