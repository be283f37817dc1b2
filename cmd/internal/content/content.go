// Package content has the commands for files and RDF in Underlay packages. It holds flags and
// printing, and leaves local files to the package transfer.
package content

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/transfer"
	"webdm/internal/bytesize"
)

// Commands returns content and the commands under it.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{cli.Group("content", "Keep files and RDF in Underlay packages, for kiosks to read",
		listContentCommand(c), getContentCommand(c), putContentCommand(c), removeContentCommand(c),
		c.Command("mkdir PATH", "Make a package, and those above it", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			at := transfer.CleanPath(args[0])
			return s.Done(transfer.EnsurePackage(ctx, s.Client, at), "The package %s is there.", at)
		}))}
}

func listContentCommand(c *cli.Program) *cobra.Command {
	var recursive bool
	cmd := c.Command("ls [PATH]", "List a package's members", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		top := transfer.CleanPath(strings.Join(args, ""))
		rows, err := transfer.List(ctx, s.Client, top, recursive)
		if err != nil {
			return err
		}
		return cli.ShowTable(s, rows, `The package is empty. Fill it with "webdm content put".`, []string{"NAME", "TYPE", "SIZE", "MODIFIED", "CID"},
			func(row transfer.Listed) []string {
				name, size := strings.TrimPrefix(row.Path, strings.TrimSuffix(top, "/")+"/"), bytesize.Format(row.Size)
				if row.Kind == client.ResourcePackage {
					name, size = name+"/", ""
				}
				return []string{name, cmp.Or(row.ContentType, string(row.Kind)), size, cli.FormatTime(row.Modified), row.CID}
			})
	})
	cmd.Aliases = []string{"list"}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "list the packages within it too")
	return cmd
}

func removeContentCommand(c *cli.Program) *cobra.Command {
	var recursive bool
	cmd := c.Command("rm PATH", "Delete a file, an assertion or a package", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		at := transfer.CleanPath(args[0])
		if at == "/" {
			return failure.Usagef("the root cannot be deleted: name one of its members")
		}
		there, err := s.ListResource(ctx, at)
		if err != nil {
			return err
		}
		if len(there.Members) > 0 && !recursive {
			return fmt.Errorf("the package %s is not empty: add --recursive to delete all that is in it", at)
		}
		return s.Done(s.DeleteResource(ctx, at, there.CID), "Deleted %s.", at)
	})
	cmd.Aliases = []string{"remove"}
	cmd.Flags().BoolVarP(&recursive, "recursive", "r", false, "delete a package that has members")
	return cmd
}
