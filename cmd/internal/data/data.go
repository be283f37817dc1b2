// Package data has the commands for the data service's documents and tenants. It holds flags and
// printing, and leaves files and batches to the package documents.
package data

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/documents"
)

type dataAction func(ctx context.Context, s *cli.Session, request documents.Request) error

// Commands returns data and the commands under it.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{cli.Group("data", "Query the catalogue and the device, and change the catalogue",
		getDataCommand(c), putDataCommand(c), removeDataCommand(c), tenantCommand(c))}
}

func dataCommand(c *cli.Program, use, short, example string, act dataAction) *cobra.Command {
	var owner string
	cmd := c.Command(use, short, cobra.MinimumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		request, err := documents.ParseRequest(args, owner)
		if err != nil {
			return err
		}
		return act(ctx, s, request)
	})
	cmd.Example = example
	cmd.Flags().StringVar(&owner, "owner", "", "work in this `tenant` only")
	return cmd
}

func removeDataCommand(c *cli.Program) *cobra.Command {
	var all bool
	const example = "  webdm data rm contents local:intro local:outro\n  webdm data rm contents withType=trailer --all"
	cmd := dataCommand(c, "rm RESOURCE [REF...] [NAME=VALUE...]", "Remove documents", example, func(ctx context.Context, s *cli.Session, request documents.Request) error {
		refs, err := request.Refs(ctx, s.Client)
		switch {
		case err != nil:
			return err
		case all == (len(refs) > 0) || !all && len(request.Parameters) > 0:
			return failure.Usagef("give either refs, or --all with any filters")
		case all:
			if request.Owner, err = request.DefaultOwner(ctx, s.Client); err != nil {
				return err
			}
		}
		removed, err := documents.Remove(ctx, s.Client, request, refs)
		if request.Owner != "" {
			return s.Done(err, "Removed %d of the %s of %s.", removed, request.Resource, request.Owner)
		}
		return s.Done(err, "Removed %d of the %s.", removed, request.Resource)
	})
	cmd.Aliases = []string{"remove"}
	cmd.Flags().BoolVar(&all, "all", false, "remove all of one tenant's documents that pass the filters")
	return cmd
}
