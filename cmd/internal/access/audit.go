package access

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
)

func auditCommand(c *cli.Program) *cobra.Command {
	var limit int
	var kind string
	cmd := c.Command("audit", "Show who changed what, newest first", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		entries, err := s.AuditOfKind(ctx, kind, limit)
		if err != nil {
			return err
		}
		return cli.ShowTable(s, entries, "Nothing has been changed yet.", []string{"Time", "Who", "From", "What"}, func(e client.AuditEntry) []string {
			return []string{cli.FormatTime(e.Time), e.Who, e.From, e.What}
		})
	})
	cmd.Flags().IntVarP(&limit, "lines", "n", 50, "how many entries to show")
	cmd.Flags().StringVar(&kind, "kind", "", "show only one `kind` of entry: change, login or content")
	return cmd
}
