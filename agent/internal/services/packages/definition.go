package packages

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

const folder, catalogFolder = "packages", "catalog"

// Settings is the settings of snap management.
type Settings struct {
	// Enabled switches snap management on.
	Enabled bool `yaml:"enabled"`
	// Settle is how long a snap has to work before its upgrade is done, up to an hour. `0s` switches judging and undoing off.
	Settle time.Duration `yaml:"settle"`
	// Ready is how long an upgraded snap may take to start working, up to 24 hours.
	Ready time.Duration `yaml:"ready"`
	// Probation is how long an upgrade that is done is still undone if the snap fails, up to 720 hours.
	Probation time.Duration `yaml:"probation"`
	// SnapshotLimit is the most data of one snap that is saved before an upgrade, as a way back.
	SnapshotLimit bytesize.Size `yaml:"snapshot_limit"`
}

func (c *Settings) validate() error {
	within := func(name string, value time.Duration, hours int) error {
		if value < 0 || value > time.Duration(hours)*time.Hour {
			return fmt.Errorf("packages.%s cannot be %s: use from 0s to %dh", name, value, hours)
		}
		return nil
	}
	return errors.Join(within("settle", c.Settle, 1), within("ready", c.Ready, 24), within("probation", c.Probation, 720))
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Engine and Runner are the settings of those names, which stand outside every section.
	Engine, Runner string
	// OnWork is told whether a job runs, and OnChange that a snap has changed. Neither may block.
	OnWork   func(working bool)
	OnChange func()
	// OnUpload is told of the snaps that an upload has added, and of all that there are now.
	OnUpload func(ctx context.Context, added, catalog []snapops.CatalogFile)
	// Allow is asked before each snap of an update-all that nobody attends.
	Allow func(context.Context, snapops.Package) error
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "packages",
		Defaults: Settings{Enabled: true, Settle: 10 * time.Second, Ready: 5 * time.Minute, Probation: time.Hour, SnapshotLimit: 1 << 30},
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return New(Options{
				Manager: snapops.Config{
					Dir: env.Path(folder), CatalogDir: env.Path(catalogFolder), Engine: needs.Engine, Runner: needs.Runner,
					Settle: c.Settle, Ready: c.Ready, Probation: c.Probation, SnapshotLimit: int64(c.SnapshotLimit),
					Log: env.Log, OnWork: needs.OnWork, OnChange: needs.OnChange, Allow: needs.Allow,
				},
				Events: env.Events, Audit: env.Audit, OnUpload: needs.OnUpload,
				Disk: env.Reserve.ForSnaps(),
			})
		},
		// The builtin engine keeps the installed snaps and their data in the first local folder, and a restore stages them in the second.
		Files:    storage.Files{Paths: []string{folder, catalogFolder}, Local: []string{folder + "/builtin", folder + "/transfer"}},
		Snapshot: (*Service).snapshot,
		Export:   (*Service).export, CheckImport: (*Service).checkImport, Import: (*Service).beginImport,
		Check:   (*Service).check,
		Alerts:  (*Service).alerts,
		Metrics: (*Service).metrics,
	}
}

func (s *Service) snapshot(into *storage.Snapshot) error {
	return errors.Join(into.LinkExcept(folder, s.isUnderWay), into.Link(catalogFolder))
}

func (s *Service) export(ctx context.Context, options service.ExportOptions, emit service.Emit) error {
	return Explain(s.manager.Export(ctx, options.Skip, emit))
}

func (s *Service) checkImport(ctx context.Context, request service.ImportRequest) error {
	return Explain(s.manager.CheckImport(ctx, snapops.Import(request)))
}

func (s *Service) beginImport(ctx context.Context, request service.ImportRequest) (string, error) {
	job, err := s.manager.BeginImport(ctx, snapops.Import(request))
	return job.ID, Explain(err)
}

// isUnderWay keeps a restore from resuming a job or a probation that belongs to another snapd, or has long ended.
func (s *Service) isUnderWay(path string) bool {
	if path == filepath.Join(s.options.Manager.Dir, "notes.json") {
		return true
	}
	if filepath.Dir(path) != filepath.Join(s.options.Manager.Dir, "jobs") {
		return false
	}
	var job snapops.Job
	text, err := os.ReadFile(path)
	return err != nil || json.Unmarshal(text, &job) != nil || job.Status == snapops.JobRunning
}
