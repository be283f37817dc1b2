package main

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

func (c *cli) tenantCommand() *cobra.Command {
	var title string
	add := c.command("add NAME", "Add a tenant", cobra.ExactArgs(1), func(ctx context.Context, s *session, args []string) error {
		name := strings.ToLower(strings.TrimSpace(args[0]))
		if _, err := s.Data(ctx, "tenants", []string{"root:" + name}, ""); err == nil {
			return fmt.Errorf("there is a tenant %s already", name)
		} else if !hasStatus(err, http.StatusNotFound) {
			return err
		}
		tenant := map[string]string{"name": name}
		if title != "" {
			tenant["title"] = title
		}
		return s.done(storeTenant(ctx, s, tenant, ""), "Added the tenant %s. A token with the scope data:%[1]s can work in it.", name)
	})
	add.Flags().StringVar(&title, "title", "", "what to call it, for people")
	list := c.command("list", "List the tenants", cobra.NoArgs, func(ctx context.Context, s *session, _ []string) error {
		overview, err := s.DataOverview(ctx)
		if err != nil {
			return err
		}
		return showTable(s, overview.Tenants, "This token has no tenant.", []string{"NAME", "READABLE BY", "TITLE"}, func(tenant client.DataTenant) []string {
			return []string{tenant.Name, map[bool]string{true: "anyone", false: "its tokens"}[tenant.Public], tenant.Title}
		})
	})
	tenant := group("tenant", `Add tenants, and open them to kiosks; "data rm tenants NAME" removes one`, add, list,
		c.command("open NAME", "Let anyone read a tenant's catalogue, without a token", cobra.ExactArgs(1), setTenantPublic(true)),
		c.command("close NAME", "Let only tokens read a tenant's catalogue", cobra.ExactArgs(1), setTenantPublic(false)))
	tenant.Aliases = []string{"tenants"}
	return tenant
}

func setTenantPublic(public bool) action {
	return func(ctx context.Context, s *session, args []string) error {
		name := strings.ToLower(strings.TrimSpace(args[0]))
		page, err := s.Data(ctx, "tenants", []string{"root:" + name}, "")
		if err != nil {
			return err
		}
		if len(page.Documents) != 1 || membersOf(page.Documents[0]) == nil {
			return usagef("name one tenant")
		}
		tenant := membersOf(page.Documents[0])
		tenant["public"] = json.RawMessage(strconv.FormatBool(public))
		if err := storeTenant(ctx, s, tenant, cell(tenant["version"])); err != nil || !public {
			return s.done(err, "Reading %s now needs a token.", name)
		}
		overview, err := s.DataOverview(ctx)
		for _, listed := range overview.Tenants {
			if listed.Name == name && !listed.Public {
				return fmt.Errorf("%s is marked as open, but stays closed while the setting data.public is false", name)
			}
		}
		return s.done(err, "Anyone who can reach the device can now read %s, as at /data/contents?owner=%[1]s.", name)
	}
}

func storeTenant(ctx context.Context, s *session, tenant any, version string) error {
	document, err := json.Marshal(tenant)
	if err == nil {
		_, err = s.StoreData(ctx, "tenants", "", []json.RawMessage{document}, version)
	}
	return err
}
