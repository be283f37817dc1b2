package main

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/discovery"
)

func (c *cli) deviceCommands() []*cobra.Command {
	return []*cobra.Command{c.discoverCommand(), c.loginCommand(), c.loginsCommand(), c.logoutCommand()}
}

// peerSource calls report with the whole list each time it changes, until ctx ends.
type peerSource func(ctx context.Context, report func([]client.Peer)) error

func (c *cli) discoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use: "discover", Short: "List the devices on the local network", Args: cobra.NoArgs,
		Long: "List the devices on the local network. This needs no agent; with --device, it lists what that device hears.",
	}
	watch := cmd.Flags().BoolP("watch", "w", false, "keep listening, and print devices as they come and go")
	wait := cmd.Flags().Duration("wait", 2*time.Second, "how long to listen for answers")
	interfaces := cmd.Flags().StringSlice("interface", nil, "the network `links` to ask on (default all but those of containers and VPNs)")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		ctx := cmd.Context()
		if *wait <= 0 {
			return usagef("--wait cannot be %s: use a length of time such as 5s", *wait)
		}
		if len(c.remote.names()) > 0 {
			return c.onEachAgent(ctx, func(s *session) error {
				if *watch {
					return watchPeers(ctx, s, heardBy(s.Client))
				}
				peers, err := s.Peers(ctx)
				if err != nil {
					return err
				}
				return showPeers(s, peers)
			})
		}
		if *watch {
			return watchPeers(ctx, c.offline(), heardHere(*interfaces))
		}
		return listPeers(ctx, c.offline(), heardHere(*interfaces), *wait)
	}
	return cmd
}

func heardHere(interfaces []string) peerSource {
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

func heardBy(agent *client.Client) peerSource {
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

func listPeers(ctx context.Context, s *session, source peerSource, wait time.Duration) error {
	listening, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	found := []client.Peer{}
	if err := source(listening, func(peers []client.Peer) { found = peers }); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return showPeers(s, found)
}

func showPeers(s *session, peers []client.Peer) error {
	return showTable(s, peers, "No device answered. Devices must be on the same network, and it must pass multicast.",
		[]string{"Name", "Port", "Addresses", "Version", "Architecture", "ID"}, peerRow)
}

func peerRow(p client.Peer) []string {
	addresses := make([]string, len(p.Addresses))
	for i, address := range p.Addresses {
		addresses[i] = address.String()
	}
	return []string{p.Name, strconv.Itoa(p.Port), strings.Join(addresses, ","), p.Version, p.Architecture, p.ID}
}

// watchPeers prints a line for each change or, under --json, the whole list.
func watchPeers(ctx context.Context, s *session, source peerSource) error {
	var before []client.Peer
	return source(ctx, func(peers []client.Peer) {
		changes := peerChanges(before, peers)
		if before = peers; len(changes) > 0 {
			_ = s.show(peers, func() { s.println("%s", strings.Join(changes, "\n")) })
		}
	})
}

// peerChanges marks a device that left with "-", and one that came or changed with "+".
func peerChanges(before, after []client.Peer) []string {
	line := func(p client.Peer) string { return plain(strings.Join(peerRow(p), "  ")) }
	known, present := map[string]bool{}, map[[2]string]bool{}
	for _, p := range after {
		present[[2]string{p.Name, p.ID}] = true
	}
	var changes []string
	for _, p := range before {
		if known[line(p)] = true; !present[[2]string{p.Name, p.ID}] {
			changes = append(changes, "- "+plain(p.Name))
		}
	}
	for _, p := range after {
		if !known[line(p)] {
			changes = append(changes, "+ "+line(p))
		}
	}
	return changes
}
