package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"webdm/agent/client"
)

const scopeHelp = "`scopes`, separated by commas: read, packages, publish, pin, content, data:TENANT, admin"

func (c *cli) accessCommands() []*cobra.Command {
	return []*cobra.Command{
		c.pairCommand(),
		group("token", "Manage tokens and paired browsers",
			c.createTokenCommand(),
			c.command("list", "List the tokens", cobra.NoArgs, listTokens),
			c.command("revoke ID|NAME", "Revoke a token", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
				return s.done(s.RevokeToken(ctx, args[0]), "Revoked %s.", args[0])
			})),
		group("account", "Manage accounts that log in with a password",
			c.addAccountCommand(), c.setAccountCommand(),
			c.command("list", "List the accounts", cobra.NoArgs, listAccounts),
			c.command("remove NAME", "Remove an account, its sessions and its pins", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
				return s.done(s.RemoveAccount(ctx, args[0]), "Removed %s.", args[0])
			})),
		c.auditCommand(),
	}
}

func (c *cli) pairCommand() *cobra.Command {
	var scopes []string
	cmd := c.command("pair", "Print a one-time code that pairs a browser", cobra.NoArgs, func(ctx context.Context, s *session, _ []string) error {
		code, err := s.NewPairingCode(ctx, scopes)
		if err != nil {
			return err
		}
		return s.show(code, func() {
			drawQR(s.out, code.QR)
			s.println("Code: %s (works once, within 10 minutes)", code.Code)
			for _, link := range code.Links {
				s.println("Link: %s", link)
			}
		})
	})
	cmd.Flags().StringSliceVar(&scopes, "scope", []string{"admin"}, scopeHelp)
	return cmd
}

// drawQR packs two rows into each line. A terminal gets black on white, whatever its theme.
func drawQR(out io.Writer, rows []string) {
	const margin = 2
	before, after := "", ""
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		before, after = "\x1b[30;107m", "\x1b[0m"
	}
	dark := func(x, y int) int {
		if y >= 0 && y < len(rows) && x >= 0 && x < len(rows[y]) && rows[y][x] == '1' {
			return 1
		}
		return 0
	}
	for y := -margin; y < len(rows)+margin; y += 2 {
		var line []rune
		for x := -margin; x < len(rows)+margin; x++ {
			line = append(line, []rune(" ▀▄█")[dark(x, y)+2*dark(x, y+1)])
		}
		_, _ = fmt.Fprintln(out, before+string(line)+after)
	}
}

func (c *cli) createTokenCommand() *cobra.Command {
	var scopes []string
	var expires lifetime
	cmd := c.command("create NAME", "Make a token and print it", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		token, err := s.CreateToken(ctx, client.TokenRequest{Name: args[0], Scopes: scopes, ExpiresIn: int64(time.Duration(expires) / time.Second)})
		if err != nil {
			return err
		}
		return s.show(token, func() { s.println("%s", token.Secret) })
	})
	cmd.Flags().StringSliceVar(&scopes, "scope", nil, scopeHelp)
	cmd.Flags().Var(&expires, "expires", "how long it lasts, such as 12h or 90d (default for ever)")
	_ = cmd.MarkFlagRequired("scope")
	return cmd
}

// lifetime is a duration flag that also counts in days.
type lifetime time.Duration

func (l *lifetime) Set(text string) error {
	text = strings.ToLower(strings.TrimSpace(text))
	duration, err := time.ParseDuration(text)
	if number, inDays := strings.CutSuffix(text, "d"); inDays {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		duration = time.Duration(days) * 24 * time.Hour
	}
	if err != nil || duration < time.Second {
		return fmt.Errorf("use a length of time such as 30m, 12h or 90d")
	}
	*l = lifetime(duration)
	return nil
}

func (l *lifetime) String() string { return strings.TrimPrefix(time.Duration(*l).String(), "0s") }
func (l *lifetime) Type() string   { return "duration" }

func listTokens(ctx context.Context, s *session, _ []string) error {
	tokens, err := s.Tokens(ctx)
	if err != nil {
		return err
	}
	return showTable(s, tokens, `There are no tokens. Make one with "webdm token create" or "webdm pair".`,
		[]string{"ID", "Name", "Kind", "Scopes", "Created", "Expires"}, func(t client.Token) []string {
			return []string{t.ID, t.Name, t.Kind, strings.Join(t.Scopes, ","), formatTime(t.CreatedAt), formatTime(t.ExpiresAt)}
		})
}

// passwordFlag adds --password-stdin to cmd, and returns what reads the password, once.
func (c *cli) passwordFlag(cmd *cobra.Command) func() (string, error) {
	fromStdin := cmd.Flags().Bool("password-stdin", false, "read the password from standard input")
	return sync.OnceValues(func() (string, error) {
		if *fromStdin {
			text, err := io.ReadAll(decodeText(io.LimitReader(c.in, 16<<10)))
			return strings.TrimRight(string(text), "\r\n"), err
		}
		terminal, ok := c.in.(*os.File)
		if !ok || !term.IsTerminal(int(terminal.Fd())) {
			return "", usagef("there is no terminal to ask for the password: pipe it in with --password-stdin")
		}
		_, _ = fmt.Fprint(c.errOut, "Password: ")
		defer fmt.Fprintln(c.errOut)
		password, err := term.ReadPassword(int(terminal.Fd()))
		return string(password), err
	})
}

func (c *cli) addAccountCommand() *cobra.Command {
	var scopes []string
	var readPassword func() (string, error)
	cmd := c.command("add NAME", "Add an account", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		password, err := readPassword()
		if err != nil {
			return err
		}
		account, err := s.AddAccount(ctx, args[0], password, scopes)
		if err != nil {
			return err
		}
		return s.show(account, func() { s.println("Added %s.", account.Name) })
	})
	readPassword = c.passwordFlag(cmd)
	cmd.Flags().StringSliceVar(&scopes, "scope", nil, scopeHelp)
	_ = cmd.MarkFlagRequired("scope")
	return cmd
}

func (c *cli) setAccountCommand() *cobra.Command {
	var scopes []string
	var readPassword func() (string, error)
	var cmd *cobra.Command
	cmd = c.command("set NAME", "Change an account's password or scopes, and end its sessions", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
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
		return s.show(account, func() { s.println("Changed %s.", account.Name) })
	})
	readPassword = c.passwordFlag(cmd)
	cmd.Flags().StringSliceVar(&scopes, "scope", nil, scopeHelp)
	return cmd
}

func listAccounts(ctx context.Context, s *session, _ []string) error {
	accounts, err := s.Accounts(ctx)
	if err != nil {
		return err
	}
	return showTable(s, accounts, `There are no accounts. Add one with "webdm account add".`, []string{"Name", "Scopes", "Created"}, func(a client.Account) []string {
		return []string{a.Name, strings.Join(a.Scopes, ","), formatTime(a.CreatedAt)}
	})
}

func (c *cli) auditCommand() *cobra.Command {
	var limit int
	cmd := c.command("audit", "Show who changed what, newest first", cobra.NoArgs, func(ctx context.Context, s *session, _ []string) error {
		entries, err := s.Audit(ctx, limit)
		if err != nil {
			return err
		}
		return showTable(s, entries, "Nothing has been changed yet.", []string{"Time", "Who", "From", "What"}, func(e client.AuditEntry) []string {
			return []string{formatTime(e.Time), e.Who, e.From, e.What}
		})
	})
	cmd.Flags().IntVarP(&limit, "lines", "n", 50, "how many entries to show")
	return cmd
}
