package packages

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/snapops"
)

const folder, catalogFolder = "packages", "catalog"

// Settings is the settings of snap management.
type Settings struct {
	// Enabled switches snap management on.
	Enabled bool `yaml:"enabled"`
	// Settle is how long a snap is watched after an upgrade, up to an hour. `0s` switches the watch off.
	Settle time.Duration `yaml:"settle"`
}

func (c *Settings) validate() error {
	if c.Settle < 0 || c.Settle > time.Hour {
		return fmt.Errorf("packages.settle cannot be %s: use from 0s to 1h", c.Settle)
	}
	return nil
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Engine and Runner are the settings of those names, which stand outside every section.
	Engine, Runner string
	// OnWork is told whether a job runs, and OnChange that a snap has changed. Neither may block.
	OnWork   func(working bool)
	OnChange func()
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "packages",
		Defaults: Settings{Enabled: true, Settle: 10 * time.Second},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return New(Options{
				Manager: snapops.Config{
					Dir: env.Path(folder), CatalogDir: env.Path(catalogFolder), Engine: needs.Engine, Runner: needs.Runner,
					Settle: c.Settle, Log: env.Log, OnWork: needs.OnWork, OnChange: needs.OnChange,
				},
				Events: env.Events, Audit: env.Audit,
				// The reserve is kept for snaps, so they may use it.
				Disk: storage.Reserve{Dir: env.StateDir, Bytes: 1},
			})
		},
		// The builtin engine keeps the installed snaps and their data in the local folder.
		Files:    storage.Files{Paths: []string{folder, catalogFolder}, Local: []string{folder + "/builtin"}},
		Snapshot: (*Service).snapshot,
		Check:    (*Service).check,
		Metrics:  (*Service).metrics,
	}
}

func (s *Service) snapshot(into *storage.Snapshot) error {
	return errors.Join(into.LinkExcept(folder, s.isUnfinishedJob), into.Link(catalogFolder))
}

// isUnfinishedJob keeps a restore from resuming work that belongs to another snapd, or has long ended.
func (s *Service) isUnfinishedJob(path string) bool {
	if filepath.Dir(path) != filepath.Join(s.options.Manager.Dir, "jobs") {
		return false
	}
	var job snapops.Job
	text, err := os.ReadFile(path)
	return err != nil || json.Unmarshal(text, &job) != nil || job.Status == snapops.JobRunning
}
