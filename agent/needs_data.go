package agent

import (
	"context"
	"net/netip"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
)

// dataAccounts lends the agent's accounts to the data service.
type dataAccounts struct{ app *app }

func (d dataAccounts) Login(ctx context.Context, from netip.Addr, name, password string, narrow func(*route.Identity) ([]string, error)) (api.NewToken, error) {
	identities, err := d.app.accounts(ctx)
	if err != nil {
		return api.NewToken{}, err
	}
	return identities.Login(ctx, from, name, password, narrow)
}

func (d dataAccounts) Identify(ctx context.Context, token string) (*route.Identity, error) {
	return d.app.identify(ctx, token)
}
