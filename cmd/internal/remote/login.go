package remote

import (
	"errors"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/logins"
)

// loginSummary is a login without its secret.
type loginSummary struct {
	Name        string `json:"name"`
	URL         string `json:"url"`
	Fingerprint string `json:"fingerprint"`
}

func summarize(l logins.Login) loginSummary { return loginSummary{l.Name, l.URL, l.Fingerprint} }

func loginCommand(c *cli.Program) *cobra.Command {
	var request logins.Request
	cmd := &cobra.Command{
		Use: "login HOST", Short: "Pair the command line with a remote device", Args: cobra.ExactArgs(1),
		Long: "Pair the command line with a remote device, so that every command takes --device NAME.\n" +
			"HOST is a name, an address or a link that \"webdm pair\" printed on the device.\n" +
			"The connection is HTTPS, and the certificate seen at the first login is the only one accepted afterwards.",
		Example: "  webdm login webdm-2.local\n  webdm login 192.168.1.20 --name lobby --account ops",
	}
	flags := cmd.Flags()
	flags.StringVar(&request.Name, "name", "", "what to call the device in --device (default HOST without .local)")
	flags.StringVar(&request.Code, "code", "", "the pairing code (default: ask for it)")
	flags.StringVar(&request.Account, "account", "", "log in to the account with this `name` instead of pairing")
	flags.BoolVar(&request.TokenFromUser, "token-stdin", false, "read a token from standard input instead of pairing")
	flags.StringVar(&request.Fingerprint, "fingerprint", "", "accept only the certificate with this `SHA-256`, even if another is pinned")
	readPassword := c.PasswordFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("code", "account", "token-stdin")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, s := cmd.Context(), c.Offline()
		request.Host = args[0]
		l, err := logins.SignIn(ctx, request, logins.User{
			Password: readPassword,
			Token:    func() (string, error) { return c.ReadLine(ctx, "Token: ", "the token is empty: pipe one in") },
			Code: func() (string, error) {
				return c.ReadLine(ctx, `Pairing code (from "webdm pair" on the device): `, `there is no pairing code: run "webdm pair" on the device, and give its code with --code`)
			},
			Remark: s.Remark,
		})
		if err != nil {
			return err
		}
		return s.Show(summarize(l), func() { s.Line("Logged in. Add --device %s to any command.", l.Name) })
	}
	return cmd
}

func logoutCommand(c *cli.Program) *cobra.Command {
	return &cobra.Command{Use: "logout NAME...", Short: "Revoke the login to a remote device, and forget it", RunE: func(cmd *cobra.Command, args []string) error {
		names := logins.Names(append(args, c.FlaggedDevices()...))
		if len(names) == 0 {
			return failure.Usagef(`name a device to log out of: "webdm logins" lists them`)
		}
		named, err := logins.Find(names)
		if err != nil {
			return err
		}
		return c.OnLogins(cmd.Context(), named, func(s *cli.Session, l logins.Login) error {
			if err := l.Revoke(cmd.Context()); cmd.Context().Err() != nil {
				return cmd.Context().Err()
			} else if err != nil {
				s.Remark("%v\nThe token stays valid until \"webdm token revoke %s\" is run on the device.", err, l.TokenID)
			}
			return s.Done(l.Forget(), "Logged out of %s.", l.Name)
		})
	}}
}

func loginsCommand(c *cli.Program) *cobra.Command {
	return &cobra.Command{Use: "logins", Short: "List the remote devices that --device can name", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		all, damage := logins.All()
		summaries := []loginSummary{}
		for _, l := range all {
			summaries = append(summaries, summarize(l))
		}
		return errors.Join(damage, cli.ShowTable(c.Offline(), summaries, `There are no logins. Find devices with "webdm discover", then run "webdm login".`,
			[]string{"Name", "URL", "Fingerprint"}, func(l loginSummary) []string { return []string{l.Name, l.URL, l.Fingerprint} }))
	}}
}
