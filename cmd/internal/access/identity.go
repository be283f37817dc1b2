package access

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/newidentity"
)

func identityCommand(c *cli.Program) *cobra.Command {
	named := func(args []string) string { return append(args, "previous")[0] }
	return cli.Group("identity", "Manage the identity of a card that was moved or copied",
		c.Command("show", "Show the device's ID, and those that it had on other hardware", cobra.NoArgs, showIdentity),
		c.Command("take-back [ID]", "Take back a former identity, after a move to a replacement board", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			err := newidentity.Change(ctx, s.Client, s.Local, func() error { return s.TakeBackIdentity(ctx, named(args)) })
			return s.Done(err, "The device takes back its former ID, certificate, tokens and accounts.")
		}),
		c.Command("forget [ID]", "Delete a former identity, on a copy whose original is still in use", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return s.Done(s.ForgetIdentity(ctx, named(args)), "Forgot the former identity.")
		}))
}

func showIdentity(ctx context.Context, s *cli.Session, _ []string) error {
	identity, err := s.Identity(ctx)
	if err != nil {
		return err
	}
	return s.Show(identity, func() {
		s.Line("ID: %s", identity.ID)
		s.Line("Hardware known by: %s", cmp.Or(strings.Join(identity.Signals, ", "), "nothing"))
		if identity.Temporary {
			s.Line("This identity ends when the agent stops.")
		}
		for _, id := range identity.Former {
			s.Line("Former ID: %s", id)
		}
	})
}

func resetCommand(c *cli.Program) *cobra.Command {
	var identity bool
	cmd := c.Command("reset", "Prepare this device's disk for copying", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		if !identity {
			return failure.Usagef("say what to reset: --identity removes the ID, the certificate, and every token and account")
		}
		err := newidentity.Change(ctx, s.Client, s.Local, func() error { return s.ResetIdentity(ctx) })
		if errors.Is(err, client.ErrUnreachable) && s.Local {
			config, _ := c.Config() // The session was made from it.
			err = agent.ResetIdentity(config)
		}
		return s.Done(err, "The identity is reset. Power off and copy the disk: each copy makes its own when it starts.")
	})
	cmd.Flags().BoolVar(&identity, "identity", false, "remove the ID, the certificate, and every token and account; snaps and content stay")
	return cmd
}
