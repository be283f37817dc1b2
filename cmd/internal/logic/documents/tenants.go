package documents

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
)

// AddTenant makes a tenant, and refuses a name that is taken.
func AddTenant(ctx context.Context, agent *client.Client, name, title string) error {
	if _, err := agent.Data(ctx, "tenants", []string{"root:" + name}, ""); err == nil {
		return fmt.Errorf("there is a tenant %s already", name)
	} else if !failure.HasStatus(err, http.StatusNotFound) {
		return err
	}
	tenant := map[string]string{"name": name}
	if title != "" {
		tenant["title"] = title
	}
	return storeTenant(ctx, agent, tenant, "")
}

// SetTenantPublic opens a tenant to readers without a token, or closes it.
func SetTenantPublic(ctx context.Context, agent *client.Client, name string, public bool) error {
	page, err := agent.Data(ctx, "tenants", []string{"root:" + name}, "")
	if err != nil {
		return err
	}
	if len(page.Documents) != 1 || Members(page.Documents[0]) == nil {
		return failure.Usagef("name one tenant")
	}
	tenant := Members(page.Documents[0])
	tenant["public"] = json.RawMessage(strconv.FormatBool(public))
	if err := storeTenant(ctx, agent, tenant, Text(tenant["version"])); err != nil || !public {
		return err
	}
	overview, err := agent.DataOverview(ctx)
	for _, listed := range overview.Tenants {
		if listed.Name == name && !listed.Public {
			return fmt.Errorf("%s is marked as open, but stays closed while the setting data.public is false", name)
		}
	}
	return err
}

func storeTenant(ctx context.Context, agent *client.Client, tenant any, version string) error {
	document, err := json.Marshal(tenant)
	if err == nil {
		_, err = agent.StoreData(ctx, "tenants", "", []json.RawMessage{document}, version)
	}
	return err
}
