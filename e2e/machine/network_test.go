//go:build e2e

package machine

import (
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

func TestAnAddressIsKeptOnlyIfTheDeviceCanBeReached(t *testing.T) {
	t.Parallel()
	lan, host, phone := rig.NewLAN(t), rig.NewHost(t), rig.NewHost(t)
	lan.Join(t, host)
	lan.Join(t, phone, "192.0.2.100/24")
	d := rig.NewDevice(t, rig.ContainerOptions{NoSnapd: true, NetworkManager: true, Host: host}, "WEBDM_MDNS_ENABLED=false")
	call := documented(t, d, "/api/v2/network")
	holds := func(address string) {
		t.Helper()
		rig.Eventually(t, 2*time.Minute, func() error {
			got := host.IP(t, "-4", "-brief", "address", "show", "eth0")
			return rig.Unless(strings.Count(got, "/") == 1 && strings.Contains(got, address), "eth0 has %s, want %s alone", got, address)
		})
	}
	const stored = "cat /etc/NetworkManager/system-connections/*"

	// No router answers here, as on a bench.
	d.AwaitText(t, "/api/v2/network", `"name":"eth0"`, `connect`)
	expectText(t, refused(t, d, "network", "scan"), "no Wi-Fi link")
	expectText(t, d.Run(t, "webdm", "network", "address", "eth0", "192.0.2.1", "--gateway", "192.0.2.100", "--dns", "192.0.2.53"), "is on trial")
	call(409, "PUT", "/api/v2/network/links/eth0/address", `{"address":"192.0.2.9"}`)
	call(204, "POST", "/api/v2/network/keep", "")
	expectText(t, call(200, "GET", "/api/v2/network", ""), `"fixed":true`, `"192.0.2.1/24"`, `"gateway":"192.0.2.100"`, `"dns":["192.0.2.53"]`)
	expectText(t, d.Shell(t, stored), "192.0.2.1/24")

	call(202, "PUT", "/api/v2/network/links/eth0/address", `{"address":"198.51.100.1"}`)
	holds("198.51.100.1/24")
	call(204, "POST", "/api/v2/network/undo", "")
	holds("192.0.2.1/24")

	rig.Output(t, rig.Browser(t, phone, "network.ts", "AGENT_URL=http://192.0.2.1:4200", "AGENT_TOKEN="+d.Token))
	holds("192.0.2.2/25")

	t.Log("a power cut during a trial")
	d.Run(t, "webdm", "network", "address", "eth0", "198.51.100.1")
	d.WriteFile(t, "/etc/webdm/config.yaml", "network: {trial: 10s}\n")
	d.PowerCut(t, func() { host.IP(t, "address", "flush", "eth0") })
	holds("192.0.2.2/25")

	t.Log("a trial that nobody keeps, with the agent gone too")
	d.AwaitUp(t)
	call(202, "PUT", "/api/v2/network/links/eth0/address", `{"address":"198.51.100.1"}`)
	holds("198.51.100.1/24")
	d.AwaitText(t, "/api/v2/network", "nobody kept it in time")
	holds("192.0.2.2/25")
	call(409, "POST", "/api/v2/network/keep", "")
	call(202, "PUT", "/api/v2/network/links/eth0/address", `{"address":"198.51.100.1"}`)
	holds("198.51.100.1/24")
	d.Run(t, "systemctl", "stop", "webdm.socket", "webdm")
	holds("192.0.2.2/25")
	expectText(t, d.Shell(t, stored), "192.0.2.2/25")
}
