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

// Settings is the settings of fleet management, which is off without a URL.
type Settings struct {
	// URL gives one or more NATS servers, with commas, as `nats://`, `tls://`, `ws://` or `wss://`. With none, the
	// device is in no fleet.
	URL string `yaml:"url"`
	// Group is the device's group. The commands take it as their default for `--group`.
	Group string `yaml:"group"`
	// Device is the device's name in the fleet. With none, it is the device's ID, which `webdm fleet self` shows.
	Device string `yaml:"device"`
	// Credentials is a `.creds` file, or a file with an NKey seed, for logging in to NATS.
	Credentials string `yaml:"credentials"`
	// User is a user name, for logging in with a password instead.
	User string `yaml:"user"`
	// Password is that user's password.
	Password string `yaml:"password"`
	// Token is a token, for logging in with that instead.
	Token string `yaml:"token"`
	// CA is a file of the authorities that sign the servers' certificates, as PEM or DER.
	CA string `yaml:"ca"`
	// Replicas is how many servers hold each bucket that a command makes. With `0`, it is 3 on a cluster, and
	// otherwise 1.
	Replicas int `yaml:"replicas"`
	// Domain is the JetStream domain that holds the buckets. It is needed where `url` is a leaf node.
	Domain string `yaml:"domain"`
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
	// WindowIsOpen is asked when the plan has a window. OnRelease is told of a new plan, and must not block.
	WindowIsOpen func(context.Context) bool
	OnRelease    func()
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
				Dir: env.Path(folder), Version: env.Version, Settings: link.Settings(c), Proxy: env.Proxy, Log: env.Log, Events: env.Events,
				Settle: needs.Settle, Snaps: func(ctx context.Context) (Manager, error) { return needs.Snaps(ctx) },
				Mirror: needs.Mirror, WindowIsOpen: needs.WindowIsOpen, OnRelease: needs.OnRelease,
				Audit: func(what string) { env.Audit("fleet", what) },
			})
		},
		Files:    storage.Files{Paths: []string{folder}, Identity: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
	}
}
