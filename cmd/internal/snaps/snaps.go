// Package snaps has the commands for snaps, their services, snapshots and jobs, and the catalogue. It
// holds flags and printing, and reaches an agent only through its session.
package snaps

import (
	"context"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/snapops"
)

// Commands returns the commands that list, change and inspect snaps.
func Commands(c *cli.Program) []*cobra.Command {
	return slices.Concat([]*cobra.Command{
		listCommand(c),
		c.Command("find [WORD...]", "Search the catalogue and the store", cobra.ArbitraryArgs, func(ctx context.Context, s *cli.Session, args []string) error {
			return showPackages(ctx, s, snapops.Filter{Search: strings.Join(args, " ")}, "Nothing matches.")
		}),
		c.Command("info NAME", "Describe a snap", cobra.ExactArgs(1), showPackage),
		installCommand(c), upgradeCommand(c), rollbackCommand(c), removeCommand(c), healthCommand(c), keepCommand(c), updatesCommand(c), jobsCommand(c), catalogCommand(c),
		c.Command("disk", "Show what takes the disk's space", cobra.NoArgs, showDisk), cleanCommand(c), systemCommand(c), copyCommand(c), uploadsCommand(c), screenCommand(c),
	}, controlCommands(c), serviceCommands(c), inspectCommands(c))
}
