package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// Names is what a device answers to.
type Names = api.Names

// Proxy is a device's proxy on the way out.
type Proxy = api.Proxy

// ProxyChange leaves alone what is nil.
type ProxyChange = api.ProxyChange

const namesPath, proxyPath = "/api/v2/names", "/api/v2/proxy"

// Names lists the names that the device answers to.
func (c *Client) Names(ctx context.Context) (Names, error) {
	return fetch[Names](ctx, c, http.MethodGet, namesPath, nil)
}

// AllowName has the device answer to one more name.
func (c *Client) AllowName(ctx context.Context, name string) (Names, error) {
	return fetch[Names](ctx, c, http.MethodPost, namesPath, map[string]string{"name": name})
}

// ForgetName undoes AllowName.
func (c *Client) ForgetName(ctx context.Context, name string) (Names, error) {
	return fetch[Names](ctx, c, http.MethodDelete, path(namesPath, name), nil)
}

// Proxy gives the proxy that applies.
func (c *Client) Proxy(ctx context.Context) (Proxy, error) {
	return fetch[Proxy](ctx, c, http.MethodGet, proxyPath, nil)
}

// ChangeProxy applies from the next connection.
func (c *Client) ChangeProxy(ctx context.Context, change ProxyChange) (Proxy, error) {
	return fetch[Proxy](ctx, c, http.MethodPatch, proxyPath, change)
}
