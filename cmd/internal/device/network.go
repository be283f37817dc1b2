package device

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/logic/links"
)

func networkCommand(c *cli.Program) *cobra.Command {
	var radio string
	var passwordOnStdin bool
	scan := c.Command("scan", "List the Wi-Fi networks in range", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		link, err := links.Radio(ctx, s.Client, radio)
		if err != nil {
			return err
		}
		found, err := s.ScanWifi(ctx, link)
		if err != nil {
			return err
		}
		return cli.ShowTable(s, found, "No network is in range.", []string{"NETWORK", "SIGNAL", "SECURITY"}, func(network client.WifiNetwork) []string {
			return []string{network.SSID, fmt.Sprint(network.Signal, "%"), network.Security}
		})
	})
	join := c.Command("join NETWORK", "Join a Wi-Fi network, on trial", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		link, err := links.Radio(ctx, s.Client, radio)
		password := ""
		if err == nil && passwordOnStdin {
			password, err = c.ReadSmallText("-")
		}
		if err != nil {
			return err
		}
		trial, err := s.JoinWifi(ctx, link, args[0], password)
		return followTrial(ctx, s, trial, err)
	})
	join.Flags().BoolVar(&passwordOnStdin, "password-stdin", false, "read the network's password from standard input")
	for _, cmd := range []*cobra.Command{scan, join} {
		cmd.Flags().StringVar(&radio, "link", "", "use the Wi-Fi link of that `name`, where there are several")
	}

	var wanted client.LinkAddress
	address := c.Command("address LINK ADDRESS|auto", "Give a link a fixed address such as 192.168.1.20/24, or one from the router, on trial", cobra.ExactArgs(2),
		func(ctx context.Context, s *cli.Session, args []string) error {
			wanted := wanted
			if !strings.EqualFold(strings.TrimSpace(args[1]), "auto") {
				wanted.Address = args[1]
			}
			trial, err := s.SetAddress(ctx, args[0], wanted)
			return followTrial(ctx, s, trial, err)
		})
	address.Flags().StringVar(&wanted.Gateway, "gateway", "", "the router's `address`")
	address.Flags().StringSliceVar(&wanted.DNS, "dns", nil, "the DNS servers' `addresses`")

	network := c.Command("network", "Show the device's links, join Wi-Fi and set addresses", cobra.NoArgs, showNetwork)
	network.AddCommand(scan, join, address,
		c.Command("keep", "Keep the change that is on trial", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
			return s.Done(s.KeepNetwork(ctx), "The change is kept.")
		}),
		c.Command("undo", "Undo the change that is on trial", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
			return s.Done(s.UndoNetwork(ctx), "The change is undone.")
		}))
	return network
}

func showNetwork(ctx context.Context, s *cli.Session, _ []string) error {
	network, err := s.Network(ctx)
	if err != nil {
		return err
	}
	return s.Show(network, func() {
		rows := [][]string{{"LINK", "STATE", "NETWORK", "ADDRESSES", "GATEWAY"}}
		for _, link := range network.Links {
			rows = append(rows, []string{link.Name, link.State, link.Network, strings.Join(link.Addresses, " ") + cli.WordIf(link.Fixed, " (fixed)"), link.Gateway})
		}
		if s.Columns(rows); network.Trial != nil {
			describeTrial(s, *network.Trial)
		}
	})
}

func describeTrial(s *cli.Session, trial client.NetworkTrial) {
	if trial.State == client.TrialUndone {
		s.Line("The last change to %s was undone: %s.", trial.Link, trial.Reason)
		return
	}
	s.Line(`%s is on trial to %s. Unless you run "webdm network keep" within %d s, that is undone.`, trial.Link, trial.Summary, trial.UndoneIn)
}

// followTrial keeps a change only from another computer. A command on the device itself, as over SSH, cannot tell whether its user still gets in.
func followTrial(ctx context.Context, s *cli.Session, trial client.NetworkTrial, err error) error {
	if err != nil {
		return err
	}
	if !s.Local {
		s.Remark(`Waiting to reach the device again. If it has moved, run "webdm network keep" at its new address within %d s.`, trial.UndoneIn)
	}
	if trial, err = links.AwaitConnected(ctx, s.Client, trial); err != nil {
		return err
	}
	if s.Local {
		return s.Show(trial, func() { describeTrial(s, trial) })
	}
	return s.Done(s.KeepNetwork(ctx), "The device can still be reached, so the change is kept.")
}
