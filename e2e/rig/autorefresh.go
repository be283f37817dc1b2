//go:build e2e

package rig

import (
	"encoding/json"
	"strings"
	"testing"
	"time"
)

const snapdState = "/var/lib/snapd/state.json"

// AutoRefresh makes snapd begin an automatic refresh, and returns once it has
// asked the store. snapd has no call for that, so it is stopped for a moment and
// told that the last one was long ago. It needs ContainerOptions.TestKeys.
func (c *Container) AutoRefresh(t testing.TB) {
	t.Helper()
	device := c.register(t)
	c.Shell(t, "snap unset system refresh.hold; systemctl stop snapd.socket snapd.service")
	var state, data map[string]json.RawMessage
	var auth map[string]any
	Must(t, json.Unmarshal([]byte(c.Run(t, "cat", snapdState)), &state))
	Must(t, json.Unmarshal(state["data"], &data))
	Must(t, json.Unmarshal(data["auth"], &auth))
	encode := func(value any) json.RawMessage {
		text, err := json.Marshal(value)
		Must(t, err)
		return text
	}
	auth["device"] = device
	data["auth"], data["last-refresh"] = encode(auth), encode("2000-01-01T00:00:00Z")
	state["data"] = encode(data)
	c.write(t, snapdState, strings.NewReader(string(encode(state))), 0o600)
	asked := c.Store.scheduled.Load()
	c.Run(t, "systemctl", "start", "snapd.socket", "snapd.service")
	Eventually(t, time.Minute, func() error { return Unless(c.Store.scheduled.Load() > asked, "snapd has begun no automatic refresh") })
}

// register gives the device a serial, without which snapd refreshes nothing by itself.
func (c *Container) register(t testing.TB) (device object) {
	t.Helper()
	s := c.Store.signer
	if s == nil {
		t.Fatal("only a container with TestKeys refreshes by itself")
	}
	const names = "brand-id: " + authority + "\nmodel: container"
	c.WriteFile(t, "/root/device.assert", strings.Join([]string{
		s.accountKey, s.sign(t, "model", "series: 16", names, "classic: true"),
		s.sign(t, "serial", names, "serial: 1", "device-key:"+strings.ReplaceAll("\n"+s.publicKey, "\n", "\n    "), "device-key-sha3-384: "+s.keyID),
	}, "\n"))
	c.Run(t, "snap", "ack", "/root/device.assert")
	// With a session in hand, it never has to prove that it holds the device's key.
	return object{"brand": authority, "model": "container", "serial": "1", "session-macaroon": "none"}
}
