// Package usb finds snaps, pilets and backups on the disks that are plugged in, and hands one to its service when an
// admin asks. It reads those disks, has UDisks2 mount them read-only, and stores nothing. It works only while it is asked.
package usb

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"sync"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/snapops"
)

// Settings is the settings of USB sticks.
type Settings struct {
	// Enabled offers an admin the snaps, pilets and backups on a stick that is plugged in.
	Enabled bool `yaml:"enabled"`
	// Mount has UDisks2 mount a stick read-only while an admin looks, if nothing else has mounted it.
	Mount bool `yaml:"mount"`
	// Folders are where the system mounts sticks. A disk that is mounted anywhere else is left alone.
	Folders []string `yaml:"folders"`
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Root stands in for / when the mounts are read.
	Root    string
	Snaps   func(context.Context) (*snapops.Manager, error)
	Explain func(error) error
	Publish func(ctx context.Context, feed string, pilet *io.SectionReader) (api.Published, error)
	// Restore answers the request as an upload of that backup would be answered.
	Restore func(w http.ResponseWriter, r *http.Request, backup io.Reader) error
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "usb",
		Defaults: Settings{Enabled: true, Mount: true, Folders: []string{"/media", "/run/media", "/mnt"}},
		Validate: validate,
		Enabled:  func(c Settings) bool { return c.Enabled },
		New: func(env service.Env, c Settings) *Service {
			return &Service{env: env, settings: c, needs: needs}
		},
	}
}

// Service remembers what it has found for as long as someone keeps asking.
type Service struct {
	env      service.Env
	settings Settings
	needs    Needs

	mu sync.Mutex
	// found and refused are by a mount and by a device, so that neither is searched or tried at each look.
	found   map[string]*contents
	refused map[string]string
	// letGo runs once nobody has looked for a while.
	letGo  *time.Timer
	closed bool
}

// Open does nothing.
func (s *Service) Open() error { return nil }

// Close unmounts what the service has mounted.
func (s *Service) Close() error {
	s.mu.Lock()
	s.closed = true
	looked := s.letGo != nil && s.letGo.Stop()
	s.mu.Unlock()
	if looked {
		s.release()
	}
	return nil
}

// Routes lists the service's rows.
func (s *Service) Routes() route.Service {
	const base = "/api/v2/usb"
	return route.Service{Name: "usb", Rows: []route.Row{
		{Method: http.MethodGet, Path: base, Access: route.Admin, Handle: s.list},
		{Method: http.MethodPost, Path: base + "/{stick}/snap", Access: route.Admin, Handle: s.take(api.StickSnap, s.copySnap), Audit: "copied a snap from a stick"},
		{Method: http.MethodPost, Path: base + "/{stick}/pilet", Access: route.Admin, Handle: s.take(api.StickPilet, s.publish), Audit: "published a pilet from a stick"},
		{Method: http.MethodPost, Path: base + "/{stick}/restore", Access: route.Admin, Handle: s.take(api.StickBackup, s.restore)},
	}}
}

func (s *Service) list(w http.ResponseWriter, r *http.Request) error {
	fresh, err := route.QueryBool(r, "fresh")
	if err != nil {
		return err
	}
	found, err := s.look(r.Context(), fresh)
	if err != nil {
		return err
	}
	sticks := []api.Stick{}
	for _, one := range found {
		sticks = append(sticks, one.Stick)
	}
	return route.JSON(w, http.StatusOK, sticks)
}

func validate(c *Settings) error {
	for _, folder := range c.Folders {
		if !filepath.IsAbs(folder) || filepath.Clean(folder) == "/" {
			return fmt.Errorf("usb.folders: %q is not the full path of a folder below /", folder)
		}
	}
	return nil
}
