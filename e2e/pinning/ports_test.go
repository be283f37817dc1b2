//go:build e2e

package pinning

import (
	"bytes"
	"errors"
	"net"
	"strings"
	"testing"
	"time"

	"webdm/e2e/rig"
)

// hearsDat reports whether host hears multicast about an archive in the next three seconds.
func hearsDat(t *testing.T, host *rig.Host, meanwhile func()) bool {
	var conn *net.UDPConn
	rig.Must(t, host.Inside(func() (err error) {
		conn, err = net.ListenMulticastUDP("udp4", nil, &net.UDPAddr{IP: net.IPv4(224, 0, 0, 251), Port: 5353})
		return err
	}))
	defer conn.Close()
	meanwhile()
	rig.Must(t, conn.SetReadDeadline(time.Now().Add(3*time.Second)))
	for packet := make([]byte, 9000); ; {
		size, err := conn.Read(packet)
		if err != nil || bytes.Contains(packet[:size], []byte("\x03dat\x05local")) {
			return err == nil
		}
	}
}

func TestPortsAndMulticastOnlyWhileThereIsAPin(t *testing.T) {
	t.Parallel()
	hosts, key := newHosts(t, 2), strings.Repeat("e", 64)
	device := rig.StartAgent(t, hosts[0])
	quiet := rig.StartAgent(t, hosts[1], "WEBDM_MDNS_ENABLED=false", "WEBDM_PINS_SITES=false")
	expectOpen := func(agent *rig.Agent, peers, sites bool) {
		t.Helper()
		if open := rig.Output(t, agent.Host.Command("ss", "-Hlnt")); strings.Contains(open, ":3282 ") != peers || strings.Contains(open, ":4201 ") != sites {
			t.Errorf("want 3282 open: %t, and 4201: %t, but found\n%s", peers, sites, open)
		}
	}
	expectOpen(device, false, false)
	rig.Eventually(t, patience, func() error {
		if !hearsDat(t, quiet.Host, func() { device.Run(t, "pin", "add", key) }) {
			return errors.New("the agent does not ask for its pin")
		}
		return nil
	})
	expectOpen(device, true, true)
	device.Run(t, "pin", "remove", key)
	expectOpen(device, false, false)
	if hearsDat(t, device.Host, func() { quiet.Run(t, "pin", "add", key) }) {
		t.Error("an agent with no pin, or with mDNS off, sent multicast")
	}
	expectOpen(quiet, true, false)
}
