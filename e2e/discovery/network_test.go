//go:build e2e

// Package discovery_test runs real agents on bridged network namespaces, with Avahi as their peer.
package discovery_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"testing"
	"time"

	"webdm/agent/client"
	"webdm/e2e/rig"
)

// patience is generous, as other packages' tests share the processors.
const patience = time.Minute

func TestMain(m *testing.M) {
	// These tests mostly wait for the protocol's timers. The command line can still override it.
	_ = flag.Set("test.parallel", "6")
	os.Exit(m.Run())
}

func v4(n int) string { return fmt.Sprintf("192.0.2.%d", n) }
func v6(n int) string { return fmt.Sprintf("2001:db8::%d", n) }

// newHost has no wait before its IPv6 addresses can be used.
func newHost(t testing.TB) *rig.Host {
	t.Helper()
	host := rig.NewHost(t)
	rig.Must(t, host.Inside(func() error { return os.WriteFile("/proc/sys/net/ipv6/conf/default/accept_dad", []byte("0"), 0) }))
	return host
}

// join plugs in a new host with the addresses v4(n) and v6(n).
func join(t testing.TB, lan *rig.LAN, n int) *rig.Host {
	t.Helper()
	host := newHost(t)
	lan.Join(t, host, v4(n)+"/24", v6(n)+"/64")
	return host
}

// newAgent cannot reach the machine's own system bus, where an Avahi may run.
func newAgent(t testing.TB, host *rig.Host, env ...string) *rig.Agent {
	t.Helper()
	return rig.NewAgent(t, host, append([]string{"DBUS_SYSTEM_BUS_ADDRESS=unix:path=/nonexistent"}, env...)...)
}

// startAgent returns once the agent holds the name.
func startAgent(t testing.TB, host *rig.Host, name string, env ...string) *rig.Agent {
	t.Helper()
	agent := newAgent(t, host, env...)
	agent.Start(t)
	awaitName(t, agent, name, "")
	return agent
}

// startTogether launches all the agents before it waits for any.
func startTogether(t testing.TB, agents ...*rig.Agent) {
	t.Helper()
	for _, agent := range agents {
		agent.Process = rig.Start(t, agent.Command("serve"))
	}
	for _, agent := range agents {
		agent.AwaitUp(t)
		if agent.Token == "" {
			_, err := fmt.Sscan(agent.Run(t, "token", "create", "e2e", "--scope", "admin"), &agent.Token)
			rig.Must(t, err)
		}
	}
}

func presence(agent *rig.Agent) (p client.Presence, err error) {
	err = agent.Get("/api/v2/devices/self", &p)
	return p, err
}

// awaitName takes any responder if that is empty.
func awaitName(t testing.TB, agent *rig.Agent, name, responder string) {
	t.Helper()
	rig.Eventually(t, patience, func() error {
		p, err := presence(agent)
		if err != nil || p.Name != name || p.Problem != "" || responder != "" && p.Responder != responder {
			return fmt.Errorf("the agent is %+v (%w), want %s %s", p, err, name, responder)
		}
		return nil
	})
}

func peers(agent *rig.Agent) (list []client.Peer, err error) {
	err = agent.Get("/api/v2/devices", &list)
	return list, err
}

func lists(agent *rig.Agent, names ...string) error {
	list, err := peers(agent)
	var got []string
	for _, peer := range list {
		got = append(got, peer.Name)
	}
	if slices.Sort(got); err != nil || !slices.Equal(got, slices.Sorted(slices.Values(names))) {
		return fmt.Errorf("the agent lists %v (%w), want %v", got, err, names)
	}
	return nil
}

func awaitPeers(t testing.TB, agent *rig.Agent, names ...string) {
	t.Helper()
	rig.Eventually(t, patience, func() error { return lists(agent, names...) })
}

// awaitAgreement waits until the agents hold distinct names and each lists all the others.
func awaitAgreement(t testing.TB, agents ...*rig.Agent) (names []string) {
	t.Helper()
	rig.Eventually(t, 2*patience, func() error {
		names = nil
		for _, agent := range agents {
			p, err := presence(agent)
			if err != nil || p.Name == "" || slices.Contains(names, p.Name) {
				return fmt.Errorf("after %v comes %q (%w), want a name of its own", names, p.Name, err)
			}
			names = append(names, p.Name)
		}
		for i, agent := range agents {
			if err := lists(agent, slices.Delete(slices.Clone(names), i, i+1)...); err != nil {
				return fmt.Errorf("%s: %w", names[i], err)
			}
		}
		return nil
	})
	return names
}
