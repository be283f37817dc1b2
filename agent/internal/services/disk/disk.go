// Package disk says what takes the device's space, and frees what can go. It touches its own
// folder, and reaches the snaps and the other services' sizes through its Needs.
package disk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/await"
	"webdm/internal/bytesize"
	"webdm/snapops"
)

const (
	folder, format = "disk", 1
	// cleanEvery is how often an automatic clean-up looks. It begins a job only if it finds something.
	cleanEvery = time.Hour
	// fleetSuffix ends the name of a file that a fleet brought.
	fleetSuffix = ".fleet.snap"
)

// Settings is the settings of the clean-up.
type Settings struct {
	// AutoClean deletes old revisions and old snap files by itself, as `webdm clean --yes` does.
	AutoClean bool `yaml:"auto_clean"`
	// KeepUploads is how many uploaded files of an installed snap stay once a newer one has replaced them. The older
	// ones are deleted even without `disk.auto_clean`. With `0`, all stay.
	KeepUploads int `yaml:"keep_uploads"`
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	Snaps func(context.Context) (*snapops.Manager, error)
	// Services gives the bytes of each service but the one for snaps.
	Services func() map[string]int64
	IsLow    func(total, free int64) bool
	// Explain gives a refusal of the Manager its HTTP status.
	Explain func(error) error
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "disk",
		Defaults: Settings{KeepUploads: 2},
		New: func(env service.Env, c Settings) *Service {
			return &Service{env: env, needs: needs, settings: c, wake: make(chan struct{}, 1), measuring: make(await.Slots, 1)}
		},
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
		Alerts:   (*Service).alerts,
	}
}

// memory is the service's file: the owner's word, where it overrides the setting.
type memory struct {
	Format    int   `json:"format"`
	AutoClean *bool `json:"auto_clean,omitempty"`
}

// Service cleans up in one goroutine.
type Service struct {
	env      service.Env
	needs    Needs
	settings Settings
	wake     chan struct{}
	stop     context.CancelFunc
	running  sync.WaitGroup
	// measuring lets one request at a time walk the disk.
	measuring await.Slots

	mu       sync.Mutex
	memory   memory
	uploaded uploaded
}

func (s *Service) path() string { return filepath.Join(s.env.Path(folder), "policy.json") }

// Open starts the goroutine.
func (s *Service) Open() error {
	if err := errors.Join(storage.ReadDocument(s.path(), format, &s.memory, s.env.Log), storage.ReadDocument(s.uploadedPath(), format, &s.uploaded, s.env.Log)); err != nil {
		return err
	}
	var ctx context.Context
	ctx, s.stop = context.WithCancel(context.Background())
	s.running.Go(func() {
		for s.env.Clock.Wait(ctx, cleanEvery, s.wake) {
			if err := s.cleanIfWanted(ctx); err != nil && ctx.Err() == nil {
				s.env.Log.Warn("cannot clean up the disk", "error", err)
			}
		}
	})
	return nil
}

// Close ends it.
func (s *Service) Close() error {
	s.stop()
	s.running.Wait()
	return nil
}

func (s *Service) policy() api.DiskPolicy {
	s.mu.Lock()
	defer s.mu.Unlock()
	return api.DiskPolicy{AutoClean: *cmp.Or(s.memory.AutoClean, &s.settings.AutoClean)}
}

func (s *Service) cleanIfWanted(ctx context.Context) error {
	if !s.policy().AutoClean {
		return s.dropSuperseded(ctx)
	}
	manager, err := s.needs.Snaps(ctx)
	if err != nil {
		return err
	}
	found, err := manager.Leftovers(ctx)
	if err == nil && len(found) > 0 {
		_, err = manager.Clean(ctx, "automatic clean-up")
	}
	return err
}

func (s *Service) alerts(context.Context) ([]service.Alert, error) {
	total, free, err := storage.Space(s.env.StateDir)
	if err != nil || !s.needs.IsLow(total, free) {
		return nil, err
	}
	return []service.Alert{{
		Key: "low", Kind: "disk-low", Title: "The disk is nearly full", Problem: true, Over: "The disk has room again",
		Text: fmt.Sprintf(`%s of %s is free. "webdm disk" shows what takes the space, and "webdm clean" what can go.`, bytesize.Format(free), bytesize.Format(total)),
	}}, nil
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	return route.Service{Name: "disk", Rows: []route.Row{
		{Method: http.MethodGet, Path: "/api/v2/disk", Access: route.Read, Handle: s.get},
		{Method: http.MethodPut, Path: "/api/v2/disk/policy", Access: route.Admin, Handle: s.putPolicy, Audit: "changed the automatic clean-up"},
		{Method: http.MethodPost, Path: "/api/v2/disk/clean", Access: route.Packages, Handle: s.clean, Audit: "cleaned up the disk"},
	}}
}

func (s *Service) get(w http.ResponseWriter, r *http.Request) (err error) {
	ctx := r.Context()
	if err := s.measuring.Take(ctx); err != nil {
		return err
	}
	defer s.measuring.Release()
	disk := api.Disk{Snaps: []snapops.DiskUse{}, Leftovers: []snapops.Leftover{}, Services: s.needs.Services(), DiskPolicy: s.policy()}
	maps.DeleteFunc(disk.Services, func(_ string, bytes int64) bool { return bytes == 0 })
	if disk.Total, disk.Free, err = storage.Space(s.env.StateDir); err != nil {
		return err
	}
	// A device that manages no snaps still has content.
	if manager, off := s.needs.Snaps(ctx); off == nil {
		if disk.Snaps, err = manager.DiskUses(ctx); err == nil {
			disk.Leftovers, err = manager.Leftovers(ctx)
		}
		if err != nil {
			return s.needs.Explain(err)
		}
		for _, file := range manager.Catalog() {
			if strings.HasSuffix(file.File, fleetSuffix) {
				disk.FleetFiles += file.Size
			} else {
				disk.Catalog += file.Size
			}
		}
	}
	return route.JSON(w, http.StatusOK, disk)
}

func (s *Service) putPolicy(w http.ResponseWriter, r *http.Request) error {
	var policy api.DiskPolicy
	if err := route.ReadJSON(r, &policy); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	next := memory{Format: format, AutoClean: &policy.AutoClean}
	if err := storage.WriteDocument(s.path(), next); err != nil {
		return err
	}
	s.memory = next
	await.Wake(s.wake)
	s.env.Events.Changed("disk", route.Read)
	return route.NoContent(w, nil)
}

func (s *Service) clean(w http.ResponseWriter, r *http.Request) error {
	manager, err := s.needs.Snaps(r.Context())
	if err != nil {
		return err
	}
	job, err := manager.Clean(r.Context(), route.Caller(r).Name)
	if err != nil {
		return s.needs.Explain(err)
	}
	route.Describe(r, job.Summary+" (job "+job.ID+")")
	w.Header().Set("Location", route.Mount(r)+"/api/v2/jobs/"+job.ID)
	return route.JSON(w, http.StatusAccepted, job)
}
