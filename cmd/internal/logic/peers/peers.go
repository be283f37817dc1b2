// Package peers finds the devices on a network. It may send mDNS queries or call an agent, and it
// prints nothing.
package peers

import (
	"context"
	"time"

	"webdm/agent/client"
	"webdm/discovery"
)

// Source calls report with the whole list each time it changes, until ctx ends.
type Source func(ctx context.Context, report func([]client.Peer)) error

// HeardHere asks by mDNS on these network links, or by default on all ordinary ones.
func HeardHere(interfaces []string) Source {
	return func(ctx context.Context, report func([]client.Peer)) error {
		return discovery.Browse(ctx, interfaces, func(devices []discovery.Device) {
			peers := []client.Peer{}
			for _, d := range devices {
				peers = append(peers, client.Peer{Name: d.Host, Port: d.Port, Addresses: d.Addresses, ID: d.ID, Version: d.Version, Architecture: d.Architecture})
			}
			report(peers)
		})
	}
}

// HeardBy follows what an agent hears.
func HeardBy(agent *client.Client) Source {
	return func(ctx context.Context, report func([]client.Peer)) error {
		return agent.Events(ctx, func(event client.Event) error {
			if event.Topic != "ready" && event.Topic != "devices" {
				return nil
			}
			peers, err := agent.Peers(ctx)
			if err == nil {
				report(peers)
			}
			return err
		})
	}
}

// Listen returns the devices that are known after wait.
func (source Source) Listen(ctx context.Context, wait time.Duration) ([]client.Peer, error) {
	listening, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	found := []client.Peer{}
	if err := source(listening, func(peers []client.Peer) { found = peers }); err != nil {
		return nil, err
	}
	return found, ctx.Err()
}
