package pins

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/internal/bytesize"
)

func pinQuotaCommand(c *cli.Program) *cobra.Command {
	var account string
	cmd := c.Command("quota [SIZE|default]", "Show the quotas, or set one", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		if len(args) == 0 {
			return listPinQuotas(ctx, s, account)
		}
		var size agent.Size
		if !strings.EqualFold(strings.TrimSpace(args[0]), "default") && (size.UnmarshalText([]byte(args[0])) != nil || size == 0) {
			return failure.Usagef(`%q is not a quota: use a size such as 500MB or 2GiB, or "default"`, args[0])
		}
		quota, err := s.SetPinQuota(ctx, account, int64(size))
		if err != nil {
			return err
		}
		return s.Show(quota, func() {
			s.Line("The quota of %s is now %s.", cmp.Or(quota.Account, "the device"), bytesize.Format(quota.Quota))
		})
	})
	cmd.Flags().StringVar(&account, "account", "", "whose quota (default the device's own)")
	return cmd
}

func listPinQuotas(ctx context.Context, s *cli.Session, account string) error {
	quotas, err := s.PinQuotas(ctx)
	if err != nil {
		return err
	}
	quotas = slices.DeleteFunc(quotas, func(q client.PinQuota) bool { return account != "" && !strings.EqualFold(q.Account, account) })
	return cli.ShowTable(s, quotas, "No account of that name may pin.", []string{"Account", "Pins", "Used", "Quota"}, func(q client.PinQuota) []string {
		return []string{cmp.Or(q.Account, "(device)"), strconv.Itoa(q.Pins), bytesize.Format(q.Usage), bytesize.Format(q.Quota)}
	})
}
