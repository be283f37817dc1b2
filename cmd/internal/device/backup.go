package device

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/backupfile"
)

func backupCommand(c *cli.Program) *cobra.Command {
	return c.Command("backup FILE", "Save the agent's state, secrets included; - writes standard output", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		if args[0] == "-" {
			return s.Backup(ctx, s.Out)
		}
		return s.Done(backupfile.Save(ctx, s.Client, args[0]), "Saved %s. It holds keys, so keep it private.", args[0])
	})
}

func restoreCommand(c *cli.Program) *cobra.Command {
	var yes bool
	cmd := c.Command("restore FILE", "Replace the agent's state with a backup; - reads standard input", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		if !yes {
			return failure.Usagef("this replaces every token, account, snap file and all content of the agent: add --yes to go on")
		}
		var err error
		if args[0] == "-" {
			err = s.Restore(ctx, c.In)
		} else {
			bar := s.NewProgress()
			err = backupfile.Restore(ctx, s.Client, args[0], bar.Reader)
			bar.Clear()
		}
		return s.Done(err, "Restored. The agent is starting afresh, with the backup's tokens and accounts.")
	})
	cmd.Flags().BoolVarP(&yes, "yes", "y", false, "confirm that the present state is lost")
	return cmd
}
