package fleet

import (
	"cmp"
	"context"
	"errors"
	"time"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
	"webdm/snapops"
)

const folder = "fleet"

// Settings is the settings of fleet management, which is off without a URL. docs/fleet.md describes them.
type Settings struct {
	URL         string `yaml:"url"`
	Group       string `yaml:"group"`
	Device      string `yaml:"device"`
	Credentials string `yaml:"credentials"`
	User        string `yaml:"user"`
	Password    string `yaml:"password"`
	Token       string `yaml:"token"`
	CA          string `yaml:"ca"`
	Replicas    int    `yaml:"replicas"`
}

func (c *Settings) validate() error {
	if err := (*link.Settings)(c).Normalise(); err != nil {
		return err
	}
	if c.URL != "" && c.Group == "" {
		return errors.New("fleet.url needs fleet.group too: name the group that this device belongs to")
	}
	return nil
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Settle is the packages.settle setting.
	Settle time.Duration
	// Snaps and Mirror reach the services that do the work.
	Snaps  func(context.Context) (*snapops.Manager, error)
	Mirror func(ctx context.Context, name string, feed plan.Feed) error
}

// Define declares the service.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "fleet",
		Validate: (*Settings).validate,
		Enabled:  func(c Settings) bool { return c.URL != "" },
		New: func(env service.Env, c Settings) *Service {
			c.Device = cmp.Or(c.Device, env.DeviceID)
			return New(Options{
				Dir: env.Path(folder), Version: env.Version, Settings: link.Settings(c), Log: env.Log, Events: env.Events,
				Settle: needs.Settle, Snaps: needs.Snaps, Mirror: needs.Mirror, Audit: func(what string) { env.Audit("fleet", what) },
			})
		},
		Files:    storage.Files{Paths: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
	}
}
