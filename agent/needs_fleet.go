package agent

import (
	"context"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/fleet"
	"webdm/agent/internal/services/fleet/plan"
)

func (a *app) fleetNeeds() fleet.Needs {
	return fleet.Needs{Settle: a.config.Packages.Settle, Snaps: a.snaps, Mirror: a.mirrorFeed, WindowIsOpen: a.windowIsOpen, OnRelease: a.tellUpdates}
}

// tellFleet has the device checked against its release again. It does not block.
func (a *app) tellFleet() {
	if member, switchedOn := find[*fleet.Service](a); switchedOn != nil {
		member.SnapsChanged()
	}
}

func (a *app) mirrorFeed(ctx context.Context, name string, wanted plan.Feed) error {
	feeds, err := needed[*feed.Service](ctx, a, "feed")
	if err != nil {
		return err
	}
	change := api.FeedChange{Upstream: &wanted.Upstream, Credentials: &wanted.Credentials, CA: &wanted.CA}
	if wanted.Interval != 0 {
		change.Interval = (*api.Seconds)(&wanted.Interval)
	}
	_, err = feeds.SetFeed(name, change)
	return err
}
