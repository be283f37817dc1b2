package access

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
)

func addAccountCommand(c *cli.Program) *cobra.Command {
	var scopes []string
	var readPassword func() (string, error)
	cmd := c.Command("add NAME", "Add an account", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		password, err := readPassword()
		if err != nil {
			return err
		}
		account, err := s.AddAccount(ctx, args[0], password, scopes)
		if err != nil {
			return err
		}
		return s.Show(account, func() { s.Line("Added %s.", account.Name) })
	})
	readPassword = c.PasswordFlag(cmd)
	cmd.Flags().StringSliceVar(&scopes, "scope", nil, scopeHelp)
	_ = cmd.MarkFlagRequired("scope")
	return cmd
}

func setAccountCommand(c *cli.Program) *cobra.Command {
	var scopes []string
	var readPassword func() (string, error)
	var cmd *cobra.Command
	cmd = c.Command("set NAME", "Change an account's password or scopes, and end its sessions", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		change := client.AccountChange{Scopes: scopes}
		if scopes == nil || cmd.Flags().Changed("password-stdin") {
			password, err := readPassword()
			if err != nil {
				return err
			}
			change.Password = &password
		}
		account, err := s.ChangeAccount(ctx, args[0], change)
		if err != nil {
			return err
		}
		return s.Show(account, func() { s.Line("Changed %s.", account.Name) })
	})
	readPassword = c.PasswordFlag(cmd)
	cmd.Flags().StringSliceVar(&scopes, "scope", nil, scopeHelp)
	return cmd
}

func listAccounts(ctx context.Context, s *cli.Session, _ []string) error {
	accounts, err := s.Accounts(ctx)
	if err != nil {
		return err
	}
	return cli.ShowTable(s, accounts, `There are no accounts. Add one with "webdm account add".`, []string{"Name", "Scopes", "Created"}, func(a client.Account) []string {
		return []string{a.Name, strings.Join(a.Scopes, ","), cli.FormatTime(a.CreatedAt)}
	})
}
