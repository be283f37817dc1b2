package remote

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/peers"
)

func discoverCommand(c *cli.Program) *cobra.Command {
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
			return failure.Usagef("--wait cannot be %s: use a length of time such as 5s", *wait)
		}
		if len(c.Devices()) > 0 {
			return c.OnEachAgent(ctx, func(s *cli.Session) error {
				if *watch {
					return watchPeers(ctx, s, peers.HeardBy(s.Client))
				}
				found, err := s.Peers(ctx)
				if err != nil {
					return err
				}
				return showPeers(s, found)
			})
		}
		if *watch {
			return watchPeers(ctx, c.Offline(), peers.HeardHere(*interfaces))
		}
		found, err := peers.HeardHere(*interfaces).Listen(ctx, *wait)
		if err != nil {
			return err
		}
		return showPeers(c.Offline(), found)
	}
	return cmd
}

func showPeers(s *cli.Session, found []client.Peer) error {
	return cli.ShowTable(s, found, "No device answered. Devices must be on the same network, and it must pass multicast.",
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
func watchPeers(ctx context.Context, s *cli.Session, source peers.Source) error {
	var before []client.Peer
	return source(ctx, func(found []client.Peer) {
		changes := peerChanges(before, found)
		if before = found; len(changes) > 0 {
			_ = s.Show(found, func() { s.Line("%s", strings.Join(changes, "\n")) })
		}
	})
}

// peerChanges marks a device that left with "-", and one that came or changed with "+".
func peerChanges(before, after []client.Peer) []string {
	line := func(p client.Peer) string { return cli.Plain(strings.Join(peerRow(p), "  ")) }
	known, present := map[string]bool{}, map[[2]string]bool{}
	for _, p := range after {
		present[[2]string{p.Name, p.ID}] = true
	}
	var changes []string
	for _, p := range before {
		if known[line(p)] = true; !present[[2]string{p.Name, p.ID}] {
			changes = append(changes, "- "+cli.Plain(p.Name))
		}
	}
	for _, p := range after {
		if !known[line(p)] {
			changes = append(changes, "+ "+line(p))
		}
	}
	return changes
}
