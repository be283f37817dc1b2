// Package reach has the commands for a device's names and its proxy. It holds flags and printing, and reaches an
// agent only through its session.
package reach

import (
	"cmp"
	"context"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
)

// Commands returns names and proxy, and the commands under them.
func Commands(c *cli.Program) []*cobra.Command {
	names := c.Command("names", "Show the names that the device answers to", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		return showNames(s)(s.Names(ctx))
	})
	names.AddCommand(
		c.Command("allow NAME", "Answer to one more name", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return showNames(s)(s.AllowName(ctx, args[0]))
		}),
		c.Command("forget NAME", "Stop answering to a name that was allowed", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			return showNames(s)(s.ForgetName(ctx, args[0]))
		}))
	proxy := c.Command("proxy", "Show the proxy for mirrors, the fleet, backups and notifications", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		return showProxy(s)(s.Proxy(ctx))
	})
	proxy.AddCommand(setProxyCommand(c))
	return []*cobra.Command{names, proxy}
}

func list(items []string) string { return strings.Join(items, ", ") }

func showNames(s *cli.Session) func(client.Names, error) error {
	return func(names client.Names, err error) error {
		if err != nil {
			return err
		}
		return s.Show(names, func() {
			s.Facts("own names", list(names.Own), "search domains", list(names.SearchDomains), "added", list(names.Added),
				"allowed_hosts", list(names.Configured), "public_url", names.PublicURL, "trusted_proxies", list(names.TrustedProxies),
				"your address", names.Caller+cli.WordIf(names.UntrustedProxy, ", a proxy that is not in trusted_proxies"), "by way of", names.Via)
		})
	}
}

func showProxy(s *cli.Session) func(client.Proxy, error) error {
	return func(proxy client.Proxy, err error) error {
		if err != nil {
			return err
		}
		return s.Show(proxy, func() {
			s.Facts("proxy", cmp.Or(proxy.HTTPS, "none"), "for plain HTTP", cli.WordIf(proxy.HTTP != proxy.HTTPS, cmp.Or(proxy.HTTP, "none")),
				"not for", list(proxy.NoProxy), "set by", cli.WordIf(proxy.From != "", "the "+proxy.From), "error", proxy.Error)
		})
	}
}

func setProxyCommand(c *cli.Program) *cobra.Command {
	var cmd *cobra.Command
	cmd = c.Command("set [URL]", "Name the proxy: a URL, off for none, or default for the setting", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		var change client.ProxyChange
		if len(args) > 0 {
			change.URL = new(cli.UnlessDefault(args[0]))
		}
		if flag := cmd.Flags().Lookup("no-proxy"); flag.Changed {
			change.NoProxy = &[]string{cli.UnlessDefault(flag.Value.String())}
		}
		if change == (client.ProxyChange{}) {
			return failure.Usagef("give the proxy's URL, --no-proxy, or both")
		}
		return showProxy(s)(s.ChangeProxy(ctx, change))
	})
	cmd.Flags().String("no-proxy", "", "the `names`, domains and networks to reach directly, with commas; default for the setting")
	return cmd
}
