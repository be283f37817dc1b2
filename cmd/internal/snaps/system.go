package snaps

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/snapops"
)

func systemCommand(c *cli.Program) *cobra.Command {
	return cli.Group("system", "Read and set snapd's own options, such as proxy.https and refresh.retain",
		c.Command("get [KEY]", "Show the options, or one of them", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			options, err := s.SystemOptions(ctx)
			if err != nil {
				return err
			}
			return showOptions(s, options, append([]string{"system"}, args...))
		}),
		c.Command("set KEY=VALUE...", "Change options; a value is JSON or else text, and null unsets", cobra.MinimumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			var request snapops.Request
			if err := fillSettings(&request, args); err != nil {
				return err
			}
			return s.Done(s.SetSystemOptions(ctx, request.Settings), "Done.")
		}))
}
