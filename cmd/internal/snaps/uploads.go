package snaps

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/internal/bytesize"
)

func uploadsCommand(c *cli.Program) *cobra.Command {
	cmd := c.Command("uploads", "List the uploads that are not finished; sending the same file again goes on with one", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		uploads, err := s.Uploads(ctx)
		if err != nil {
			return err
		}
		return cli.ShowTable(s, uploads, "There are no unfinished uploads.", []string{"ID", "FILE", "ARRIVED", "BY", "EXPIRES"}, func(u client.Upload) []string {
			return []string{u.ID, u.Name, bytesize.Format(u.Offset) + " of " + bytesize.Format(u.Size), u.By, cli.FormatTime(u.Expires)}
		})
	})
	cmd.AddCommand(c.Command("discard ID", "Delete what has arrived of an upload", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		return s.Done(s.DiscardUpload(ctx, args[0]), "Discarded the upload.")
	}))
	return cmd
}
