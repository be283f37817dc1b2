package client

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
)

// Network is the device's links, as NetworkManager knows them.
type Network = api.Network

// Link is one wired or wireless interface.
type Link = api.Link

// NetworkTrial is a change that undoes itself unless KeepNetwork is called in time.
type NetworkTrial = api.NetworkTrial

// The states of a NetworkTrial. Only one that is waiting can be kept.
const (
	TrialApplying = api.TrialApplying
	TrialWaiting  = api.TrialWaiting
	TrialUndone   = api.TrialUndone
)

// WifiNetwork is one that a scan found.
type WifiNetwork = api.WifiNetwork

// LinkAddress is a fixed IPv4 address or, with an empty Address, one from the router.
type LinkAddress = api.LinkAddress

const networkPath = "/api/v2/network"

// Network describes the links.
func (c *Client) Network(ctx context.Context) (Network, error) {
	return fetch[Network](ctx, c, http.MethodGet, networkPath, nil)
}

// ScanWifi lists the networks in range of a link, strongest first.
func (c *Client) ScanWifi(ctx context.Context, link string) ([]WifiNetwork, error) {
	return fetch[[]WifiNetwork](ctx, c, http.MethodPost, path(networkPath, "links", link, "scan"), nil)
}

// JoinWifi begins the trial of a network. A known one needs no password.
func (c *Client) JoinWifi(ctx context.Context, link, ssid, password string) (NetworkTrial, error) {
	return fetch[NetworkTrial](ctx, c, http.MethodPost, path(networkPath, "links", link, "join"), api.WifiJoin{SSID: ssid, Password: password})
}

// SetAddress begins the trial of an address.
func (c *Client) SetAddress(ctx context.Context, link string, address LinkAddress) (NetworkTrial, error) {
	return fetch[NetworkTrial](ctx, c, http.MethodPut, path(networkPath, "links", link, "address"), address)
}

// KeepNetwork ends the trial, and stores its change.
func (c *Client) KeepNetwork(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, networkPath+"/keep", nil, nil)
}

// UndoNetwork ends the trial, and puts the link back as it was.
func (c *Client) UndoNetwork(ctx context.Context) error {
	return c.do(ctx, http.MethodPost, networkPath+"/undo", nil, nil)
}
