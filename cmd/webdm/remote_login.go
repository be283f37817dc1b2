package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"webdm/agent/client"
)

// loginWait bounds each request of a login or a logout.
const loginWait = 30 * time.Second

var loginNamePattern = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]*$`)

type loginFlags struct {
	name, code, account, fingerprint string
	tokenFromStdin                   bool
	readPassword                     func() (string, error)
}

// loginSummary is a login without its secret.
type loginSummary struct {
	Name        string `json:"name"`
	URL         string `json:"url"`
	Fingerprint string `json:"fingerprint"`
}

func (l login) summary() loginSummary { return loginSummary{l.Name, l.URL, l.Fingerprint} }

func (c *cli) loginCommand() *cobra.Command {
	var f loginFlags
	cmd := &cobra.Command{
		Use: "login HOST", Short: "Pair the command line with a remote device", Args: cobra.ExactArgs(1),
		Long: "Pair the command line with a remote device, so that every command takes --device NAME.\n" +
			"HOST is a name, an address or a link that \"webdm pair\" printed on the device.\n" +
			"The connection is HTTPS, and the certificate seen at the first login is the only one accepted afterwards.",
		Example: "  webdm login webdm-2.local\n  webdm login 192.168.1.20 --name lobby --account ops",
		RunE:    func(cmd *cobra.Command, args []string) error { return c.logIn(cmd.Context(), args[0], f) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.name, "name", "", "what to call the device in --device (default HOST without .local)")
	flags.StringVar(&f.code, "code", "", "the pairing code (default: ask for it)")
	flags.StringVar(&f.account, "account", "", "log in to the account with this `name` instead of pairing")
	flags.BoolVar(&f.tokenFromStdin, "token-stdin", false, "read a token from standard input instead of pairing")
	flags.StringVar(&f.fingerprint, "fingerprint", "", "accept only the certificate with this `SHA-256`, even if another is pinned")
	f.readPassword = c.passwordFlag(cmd)
	cmd.MarkFlagsMutuallyExclusive("code", "account", "token-stdin")
	return cmd
}

func (c *cli) logIn(ctx context.Context, host string, f loginFlags) error {
	device, err := parseTarget(host)
	if err != nil {
		return usageError{err}
	}
	l, replaced, err := planLogin(ctx, device, f)
	if err != nil {
		return err
	}
	// Made first, so that a disk that takes nothing does not cost the one-time code.
	file, err := createLoginFile()
	if err != nil {
		return err
	}
	defer file.Discard()

	s := c.offline()
	firstUse := l.Fingerprint == ""
	if l.Fingerprint, err = l.meet(ctx); err != nil {
		return err
	}
	if firstUse {
		s.remark("%s has a certificate with the SHA-256 fingerprint %s.", l.URL, l.Fingerprint)
	}
	f.code = cmp.Or(f.code, device.code)
	token, err := c.obtainToken(ctx, l, f)
	if err != nil {
		return err
	}
	l.Token, l.TokenID = token.Secret, token.ID
	if err := l.commit(file); err != nil {
		return err
	}
	if replaced.Token != l.Token && replaced.Fingerprint == l.Fingerprint {
		replaced.URL = l.URL
		if err := replaced.revoke(ctx); err != nil {
			s.remark("The last login's token, %s, could not be revoked: %v", replaced.TokenID, err)
		}
	}
	return s.show(l.summary(), func() { s.println("Logged in. Add --device %s to any command.", l.Name) })
}

// planLogin returns the new login with the fingerprint that it must have, if
// one is known, and the login that it replaces, if any.
func planLogin(ctx context.Context, device target, f loginFlags) (l, replaced login, err error) {
	l.Name = cmp.Or(loginName(f.name), device.name())
	if f.name != "" && (utf8.RuneCountInString(loginName(f.name)) > 63 || !loginNamePattern.MatchString(loginName(f.name))) {
		return l, replaced, usagef("--name cannot be %q: use up to 63 letters, digits, dots, hyphens and underscores", f.name)
	}
	if replaced, err = loadLogin(l.Name); err != nil && !errors.Is(err, os.ErrNotExist) {
		return l, replaced, err
	}
	switch {
	case !device.isBareName():
	case replaced.URL != "" && replaced.Name == device.name():
		l.URL = replaced.URL
	case !knownToDNS(ctx, device.host):
		device.host += ".local"
	}
	l.URL, l.Fingerprint = cmp.Or(l.URL, device.url()), replaced.Fingerprint
	// A pin belongs to the device, whatever the login is called.
	others, _ := allLogins()
	for _, other := range others {
		if other.URL == l.URL {
			l.Fingerprint = cmp.Or(l.Fingerprint, other.Fingerprint)
		}
	}
	if f.fingerprint != "" {
		if l.Fingerprint, err = parseFingerprint(f.fingerprint); err != nil {
			return l, replaced, usageError{err}
		}
	}
	return l, replaced, nil
}

// meet returns the fingerprint of the device's certificate, having sent no secret.
func (l login) meet(ctx context.Context) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, loginWait)
	defer cancel()
	seen := make(chan string, 1)
	agent := client.New(l.URL, "", transportChecking(func(fingerprint string) error {
		if l.Fingerprint != "" && fingerprint != l.Fingerprint {
			return l.checkPin(fingerprint)
		}
		select {
		case seen <- fingerprint:
		default:
		}
		return nil
	}))
	defer agent.Close()
	_, err := agent.Session(ctx)
	if isUnauthorized(err) {
		return <-seen, nil
	}
	if refusal, ok := errors.AsType[*client.Error](err); err == nil || ok && refusal.Kind == "" {
		return "", fmt.Errorf("%s does not answer as a webdm agent does: check the name and the port", l.URL)
	}
	return "", err
}

func (c *cli) obtainToken(ctx context.Context, l login, f loginFlags) (token client.NewToken, err error) {
	var password string
	switch {
	case f.account != "":
		password, err = f.readPassword()
	case f.tokenFromStdin:
		l.Token, err = c.readLine(ctx, "Token: ", "the token is empty: pipe one in")
	case f.code == "":
		f.code, err = c.readLine(ctx, `Pairing code (from "webdm pair" on the device): `, `there is no pairing code: run "webdm pair" on the device, and give its code with --code`)
	}
	if err != nil {
		return token, err
	}
	ctx, cancel := context.WithTimeout(ctx, loginWait)
	defer cancel()
	agent := l.client()
	defer agent.Close()
	switch {
	case f.account != "":
		return agent.Login(ctx, f.account, password)
	case f.tokenFromStdin:
		// Without an ID it counts as borrowed, and is never revoked from here.
		_, err := agent.Session(ctx)
		return client.NewToken{Secret: l.Token}, err
	}
	machine, _ := os.Hostname()
	label, _, _ := strings.Cut(machine, ".")
	return agent.Pair(ctx, f.code, strings.TrimSpace("command line "+label[:min(len(label), 32)]))
}

func (c *cli) readLine(ctx context.Context, prompt, whenEmpty string) (string, error) {
	if file, ok := c.in.(*os.File); ok && term.IsTerminal(int(file.Fd())) {
		_, _ = fmt.Fprint(c.errOut, prompt)
	}
	var line string
	read := make(chan error, 1)
	go func() { // Apart, so that Ctrl-C ends the wait.
		var err error
		line, err = bufio.NewReader(decodeText(io.LimitReader(c.in, 16<<10))).ReadString('\n')
		read <- err
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case err := <-read:
		if err != nil && !errors.Is(err, io.EOF) {
			return "", fmt.Errorf("cannot read standard input: %w", err)
		}
	}
	if line = strings.TrimSpace(line); line == "" {
		return "", usagef("%s", whenEmpty)
	}
	return line, nil
}

// revoke ends a token that logging in made. One that is dead already counts as revoked.
func (l login) revoke(ctx context.Context) error {
	if l.TokenID == "" {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, loginWait)
	defer cancel()
	agent := l.client()
	defer agent.Close()
	if err := agent.Logout(ctx); !isUnauthorized(err) {
		return err
	}
	return nil
}

func (c *cli) logoutCommand() *cobra.Command {
	return &cobra.Command{Use: "logout NAME...", Short: "Revoke the login to a remote device, and forget it", RunE: func(cmd *cobra.Command, args []string) error {
		names := loginNames(append(args, c.remote.devices...))
		if len(names) == 0 {
			return usagef(`name a device to log out of: "webdm logins" lists them`)
		}
		logins, err := loadLogins(names)
		if err != nil {
			return err
		}
		return c.onLogins(cmd.Context(), logins, func(s *session, l login) error {
			if err := l.revoke(cmd.Context()); cmd.Context().Err() != nil {
				return cmd.Context().Err()
			} else if err != nil {
				s.remark("%v\nThe token stays valid until \"webdm token revoke %s\" is run on the device.", err, l.TokenID)
			}
			return s.done(l.forget(), "Logged out of %s.", l.Name)
		})
	}}
}

func (c *cli) loginsCommand() *cobra.Command {
	return &cobra.Command{Use: "logins", Short: "List the remote devices that --device can name", Args: cobra.NoArgs, RunE: func(*cobra.Command, []string) error {
		logins, damage := allLogins()
		summaries := []loginSummary{}
		for _, l := range logins {
			summaries = append(summaries, l.summary())
		}
		return errors.Join(damage, showTable(c.offline(), summaries, `There are no logins. Find devices with "webdm discover", then run "webdm login".`,
			[]string{"Name", "URL", "Fingerprint"}, func(l loginSummary) []string { return []string{l.Name, l.URL, l.Fingerprint} }))
	}}
}
