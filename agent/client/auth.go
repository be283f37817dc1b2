package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// The kinds of Token, by how it was obtained.
const (
	TokenPaired  = api.TokenPaired
	TokenSession = api.TokenSession
	TokenKey     = api.TokenKey
)

// Token describes a token, without its secret.
type Token = api.Token

// NewToken is a token with its secret, which the agent shows only once.
type NewToken = api.NewToken

// TokenRequest asks for a token.
type TokenRequest = api.TokenRequest

// Session is who the agent takes the caller for.
type Session = api.Session

// PairingCode lets one client in, once.
type PairingCode = api.PairingCode

// Account logs in with a password.
type Account = api.Account

// AccountChange leaves alone what is nil.
type AccountChange = api.AccountChange

const authPath = "/api/v2/auth"

// NewPairingCode makes a code that grants scopes.
func (c *Client) NewPairingCode(ctx context.Context, scopes []string) (PairingCode, error) {
	return fetch[PairingCode](ctx, c, http.MethodPost, authPath+"/codes", map[string]any{"scopes": scopes})
}

// Pair trades a code for a token, which is listed under name.
func (c *Client) Pair(ctx context.Context, code, name string) (NewToken, error) {
	return fetch[NewToken](ctx, c, http.MethodPost, authPath+"/pair", map[string]any{"code": code, "name": name})
}

// Login trades an account's password for a token.
func (c *Client) Login(ctx context.Context, name, password string) (NewToken, error) {
	return fetch[NewToken](ctx, c, http.MethodPost, authPath+"/login", map[string]any{"name": name, "password": password})
}

// Session says who the caller is.
func (c *Client) Session(ctx context.Context) (Session, error) {
	return fetch[Session](ctx, c, http.MethodGet, authPath+"/session", nil)
}

// Logout revokes the client's own token.
func (c *Client) Logout(ctx context.Context) error {
	return c.do(ctx, http.MethodDelete, authPath+"/session", nil, nil)
}

// Tokens lists the valid tokens.
func (c *Client) Tokens(ctx context.Context) ([]Token, error) {
	return fetch[[]Token](ctx, c, http.MethodGet, authPath+"/tokens", nil)
}

// CreateToken makes a token.
func (c *Client) CreateToken(ctx context.Context, request TokenRequest) (NewToken, error) {
	return fetch[NewToken](ctx, c, http.MethodPost, authPath+"/tokens", request)
}

// RevokeToken ends the token with that ID, or the only one with that name.
func (c *Client) RevokeToken(ctx context.Context, idOrName string) error {
	return c.do(ctx, http.MethodDelete, path(authPath+"/tokens", idOrName), nil, nil)
}

// Accounts lists the accounts.
func (c *Client) Accounts(ctx context.Context) ([]Account, error) {
	return fetch[[]Account](ctx, c, http.MethodGet, authPath+"/accounts", nil)
}

// AddAccount makes an account.
func (c *Client) AddAccount(ctx context.Context, name, password string, scopes []string) (Account, error) {
	return fetch[Account](ctx, c, http.MethodPost, authPath+"/accounts", map[string]any{"name": name, "password": password, "scopes": scopes})
}

// ChangeAccount changes an account, and ends its sessions.
func (c *Client) ChangeAccount(ctx context.Context, name string, change AccountChange) (Account, error) {
	return fetch[Account](ctx, c, http.MethodPatch, path(authPath+"/accounts", name), change)
}

// RemoveAccount deletes an account, its sessions and its pins.
func (c *Client) RemoveAccount(ctx context.Context, name string) error {
	return c.do(ctx, http.MethodDelete, path(authPath+"/accounts", name), nil, nil)
}
