package agent

import (
	"context"
	"net/netip"

	"webdm/agent/client"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/data"
)

// DataConfig is the settings of the data API. docs/data.md describes them.
type DataConfig struct {
	Enabled bool `yaml:"enabled"`
	// Public lets the tenants that an admin has opened be read without a token.
	Public bool `yaml:"public"`
	// RequireHTTPS redirects tokens and logins that other machines send over plain HTTP.
	RequireHTTPS bool `yaml:"require_https"`
}

func defaultDataConfig() DataConfig {
	return DataConfig{Enabled: true, Public: true, RequireHTTPS: true}
}

func (c *DataConfig) validate() error { return nil }

func (a *app) addData() {
	config := a.config.Data
	if !config.Enabled {
		return
	}
	a.add(data.New(data.Options{
		Dir: a.dir("data"), Events: a.events, Accounts: dataAccounts{a}, Reserve: a.reserve, Device: a.deviceData(),
		Public: config.Public, RequireHTTPS: config.RequireHTTPS, PublicURL: a.config.PublicURL,
	}))
}

// dataAccounts lends the agent's accounts to the data service.
type dataAccounts struct{ app *app }

func (d dataAccounts) Login(ctx context.Context, from netip.Addr, name, password string, narrow func(*route.Identity) ([]string, error)) (client.NewToken, error) {
	identities, err := pinAccounts(d).store(ctx)
	if err != nil {
		return client.NewToken{}, err
	}
	return identities.Login(from, name, password, narrow)
}

func (d dataAccounts) Identify(ctx context.Context, token string) (*route.Identity, error) {
	return d.app.identify(ctx, token)
}
