package agent

import (
	"context"
	"errors"
	"net/http"
	"net/netip"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/pinning"
)

func (a *app) pinningNeeds() pinning.Needs {
	return pinning.Needs{Accounts: pinAccounts{a}, Multicast: a.config.MDNS.Enabled, IsOwnHost: a.hosts.Lists, AnswersTo: a.hosts.Allows}
}

// releaseAccount removes an account's pins, before the account itself goes.
func (a *app) releaseAccount(name string) error {
	pins, err := opened[*pinning.Service](context.Background(), a)
	switch {
	case errors.Is(err, errSwitchedOff):
		return nil
	case err != nil:
		return route.Unavailable("cannot remove the account's pins, so it stays: %v", err)
	}
	return pins.ReleaseAccount(name)
}

// pinAccounts lends the agent's accounts to the pinning service.
type pinAccounts struct{ app *app }

func (p pinAccounts) Login(ctx context.Context, from netip.Addr, name, password string) (string, error) {
	identities, err := p.app.accounts(ctx)
	if err != nil {
		return "", err
	}
	token, err := identities.Login(ctx, from, name, password, func(account *route.Identity) ([]string, error) {
		if !account.May(route.Pin) {
			return nil, route.Errorf(http.StatusForbidden, route.KindForbidden, `this account may not pin: ask the device's owner for the "pin" scope`)
		}
		return []string{string(route.Pin)}, nil
	})
	return token.Secret, err
}

func (p pinAccounts) Logout(ctx context.Context, tokenID string) error {
	identities, err := p.app.accounts(ctx)
	if err == nil {
		_, err = identities.Revoke(ctx, tokenID)
	}
	return err
}

func (p pinAccounts) List(ctx context.Context) ([]api.Account, error) {
	identities, err := p.app.accounts(ctx)
	if err != nil {
		return nil, err
	}
	return identities.Accounts(), nil
}
