package client

import (
	"context"
	"encoding/json"
	"net/http"
	"strconv"
	"time"

	"webdm/agent/internal/api"
)

// DeviceInfo is what the agent's machine is, and how it fares. Sizes are in bytes.
type DeviceInfo = api.DeviceInfo

// DeviceUsage is the part of DeviceInfo that moves by the second.
type DeviceUsage = api.DeviceUsage

// DeviceTime is the device's clock.
type DeviceTime = api.DeviceTime

// DeviceChange leaves alone what is empty.
type DeviceChange = api.DeviceChange

const devicePath = "/api/v2/device"

// DeviceInfo describes the agent's machine.
func (c *Client) DeviceInfo(ctx context.Context) (DeviceInfo, error) {
	return fetch[DeviceInfo](ctx, c, http.MethodGet, devicePath, nil)
}

// DeviceTime describes its clock.
func (c *Client) DeviceTime(ctx context.Context) (DeviceTime, error) {
	return fetch[DeviceTime](ctx, c, http.MethodGet, devicePath+"/time", nil)
}

// ChangeDevice sets its host name, time zone or network time.
func (c *Client) ChangeDevice(ctx context.Context, change DeviceChange) error {
	return c.do(ctx, http.MethodPatch, devicePath, change, nil)
}

// Reboot restarts it. Without force, a running job is a refusal.
func (c *Client) Reboot(ctx context.Context, force bool) error {
	return c.do(ctx, http.MethodPost, devicePath+"/reboot?force="+strconv.FormatBool(force), nil, nil)
}

// PowerOff shuts it down. Without force, a running job is a refusal.
func (c *Client) PowerOff(ctx context.Context, force bool) error {
	return c.do(ctx, http.MethodPost, devicePath+"/poweroff?force="+strconv.FormatBool(force), nil, nil)
}

// SetClock sets its clock.
func (c *Client) SetClock(ctx context.Context, now time.Time) error {
	return c.do(ctx, http.MethodPut, devicePath+"/time", api.ClockChange{Now: now}, nil)
}

const systemPath = "/api/v2/system/options"

// SystemOptions gives snapd's own options.
func (c *Client) SystemOptions(ctx context.Context) (map[string]json.RawMessage, error) {
	return fetch[map[string]json.RawMessage](ctx, c, http.MethodGet, systemPath, nil)
}

// SetSystemOptions sets all of them or none, by their dotted names. A null unsets one.
func (c *Client) SetSystemOptions(ctx context.Context, options map[string]json.RawMessage) error {
	return c.do(ctx, http.MethodPatch, systemPath, options, nil)
}
