package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"webdm/agent/client"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/fleet"
	"webdm/agent/internal/services/fleet/link"
	"webdm/agent/internal/services/fleet/plan"
)

// FleetConfig is the settings of fleet management, which is off without a URL. docs/fleet.md describes them.
type FleetConfig struct {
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

func (c *FleetConfig) validate() error {
	if err := (*link.Settings)(c).Normalise(); err != nil {
		return err
	}
	if c.URL != "" && c.Group == "" {
		return errors.New("fleet.url needs fleet.group too: name the group that this device belongs to")
	}
	return nil
}

func (a *app) addFleet() {
	settings := link.Settings(a.config.Fleet)
	if settings.URL == "" {
		return
	}
	settings.Device = cmp.Or(settings.Device, a.deviceID)
	service := fleet.New(fleet.Options{
		Dir: a.dir("fleet"), Version: version, Settings: settings, Settle: a.config.Packages.Settle, Log: a.log, Events: a.events,
		Snaps: a.snaps, Mirror: a.mirrorFeed, Audit: func(what string) { a.audit("fleet", "", what) },
	})
	a.add(service)
	a.snapsChanged = service.SnapsChanged
}

func (a *app) mirrorFeed(ctx context.Context, name string, wanted plan.Feed) error {
	feeds, err := opened[*feed.Service](ctx, a)
	if err != nil {
		return fmt.Errorf("the feed service is not available: %w", err)
	}
	change := client.FeedChange{Upstream: &wanted.Upstream, Credentials: &wanted.Credentials, CA: &wanted.CA}
	if wanted.Interval != 0 {
		change.Interval = (*client.Seconds)(&wanted.Interval)
	}
	_, err = feeds.SetFeed(name, change)
	return err
}
