package data

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/logic/documents"
)

func tenantCommand(c *cli.Program) *cobra.Command {
	var title string
	add := c.Command("add NAME", "Add a tenant", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		name := strings.ToLower(strings.TrimSpace(args[0]))
		return s.Done(documents.AddTenant(ctx, s.Client, name, title), "Added the tenant %s. A token with the scope data:%[1]s can work in it.", name)
	})
	add.Flags().StringVar(&title, "title", "", "what to call it, for people")
	list := c.Command("list", "List the tenants", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		overview, err := s.DataOverview(ctx)
		if err != nil {
			return err
		}
		return cli.ShowTable(s, overview.Tenants, "This token has no tenant.", []string{"NAME", "READABLE BY", "TITLE"}, func(tenant client.DataTenant) []string {
			return []string{tenant.Name, map[bool]string{true: "anyone", false: "its tokens"}[tenant.Public], tenant.Title}
		})
	})
	tenant := cli.Group("tenant", `Add tenants, and open them to kiosks; "data rm tenants NAME" removes one`, add, list,
		c.Command("open NAME", "Let anyone read a tenant's catalogue, without a token", cobra.ExactArgs(1), setTenantPublic(true)),
		c.Command("close NAME", "Let only tokens read a tenant's catalogue", cobra.ExactArgs(1), setTenantPublic(false)))
	tenant.Aliases = []string{"tenants"}
	return tenant
}

func setTenantPublic(public bool) cli.Action {
	return func(ctx context.Context, s *cli.Session, args []string) error {
		name := strings.ToLower(strings.TrimSpace(args[0]))
		err := documents.SetTenantPublic(ctx, s.Client, name, public)
		if !public {
			return s.Done(err, "Reading %s now needs a token.", name)
		}
		return s.Done(err, "Anyone who can reach the device can now read %s, as at /data/contents?owner=%[1]s.", name)
	}
}
