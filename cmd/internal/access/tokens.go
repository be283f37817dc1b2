package access

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
)

func createTokenCommand(c *cli.Program) *cobra.Command {
	var scopes []string
	var expires cli.Lifetime
	cmd := c.Command("create NAME", "Make a token and print it", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		token, err := s.CreateToken(ctx, client.TokenRequest{Name: args[0], Scopes: scopes, ExpiresIn: int64(time.Duration(expires) / time.Second)})
		if err != nil {
			return err
		}
		return s.Show(token, func() { s.Line("%s", token.Secret) })
	})
	cmd.Flags().StringSliceVar(&scopes, "scope", nil, scopeHelp)
	cmd.Flags().Var(&expires, "expires", "how long it lasts, such as 12h or 90d (default for ever)")
	_ = cmd.MarkFlagRequired("scope")
	return cmd
}

func listTokens(ctx context.Context, s *cli.Session, _ []string) error {
	tokens, err := s.Tokens(ctx)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, tokens, `There are no tokens. Make one with "webdm token create" or "webdm pair".`,
		[]string{"ID", "Name", "Kind", "Scopes", "Created", "Expires"}, func(t client.Token) []string {
			return []string{t.ID, t.Name, t.Kind, strings.Join(t.Scopes, ","), cli.FormatTime(t.CreatedAt), cli.FormatTime(t.ExpiresAt)}
		})
}
