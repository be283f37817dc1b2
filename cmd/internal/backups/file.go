package backups

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/backupfile"
)

const (
	skipSnapHelp   = "leave out the snap of this `name`"
	skipFolderHelp = "leave out this `folder`, such as catalog or snaps/NAME/data/common/cache"
)

func backupCommand(c *cli.Program) *cobra.Command {
	var full bool
	var options client.BackupOptions
	cmd := c.Command("backup FILE", "Save the agent's state, secrets included; - writes standard output", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		write := func(to io.Writer) error { return s.Backup(ctx, to) }
		if full {
			write = func(to io.Writer) error { return s.FullBackup(ctx, to, options) }
		} else if len(options.SkipSnaps)+len(options.SkipFolders) > 0 {
			return failure.Usagef("only a full backup can leave things out: add --full")
		}
		if args[0] == "-" {
			return write(s.Out)
		}
		return s.Done(backupfile.Save(args[0], write), "Saved %s. It holds keys, so keep it private.", args[0])
	})
	cmd.Flags().BoolVar(&full, "full", false, "add the settings, and every snap with its data")
	cmd.Flags().StringSliceVar(&options.SkipSnaps, "skip-snap", nil, skipSnapHelp)
	cmd.Flags().StringArrayVar(&options.SkipFolders, "skip-folder", nil, skipFolderHelp)
	return cmd
}

func restoreCommand(c *cli.Program) *cobra.Command {
	return restoring(c, "restore FILE", "Replace the agent's state with a backup; - reads standard input",
		func(ctx context.Context, s *cli.Session, file string, options client.RestoreOptions) (client.Restore, error) {
			if file == "-" {
				return s.BeginRestore(ctx, c.In, options)
			}
			bar := s.NewProgress()
			defer bar.Clear()
			return backupfile.Restore(ctx, s.Client, file, options, bar.Reader)
		})
}
