// Package access has the commands that decide who may use a device, and show who did what. It holds
// flags and printing, and reaches an agent only through its session.
package access

import (
	"context"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
)

const scopeHelp = "`scopes`, separated by commas: read, packages, publish, pin, content, data:TENANT, admin"

// Commands returns pair, token, account, audit, identity and reset.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{
		pairCommand(c),
		cli.Group("token", "Manage tokens and paired browsers",
			createTokenCommand(c),
			c.Command("list", "List the tokens", cobra.NoArgs, listTokens),
			c.Command("revoke ID|NAME", "Revoke a token", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
				return s.Done(s.RevokeToken(ctx, args[0]), "Revoked %s.", args[0])
			})),
		cli.Group("account", "Manage accounts that log in with a password",
			addAccountCommand(c), setAccountCommand(c),
			c.Command("list", "List the accounts", cobra.NoArgs, listAccounts),
			c.Command("remove NAME", "Remove an account, its sessions and its pins", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
				return s.Done(s.RemoveAccount(ctx, args[0]), "Removed %s.", args[0])
			})),
		auditCommand(c), identityCommand(c), resetCommand(c),
	}
}
