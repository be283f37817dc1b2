//go:build e2e

package discovery_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"webdm/e2e/rig"
)

func newAgents(t testing.TB, lan *rig.LAN, count int) (agents []*rig.Agent) {
	for n := 1; n <= count; n++ {
		agents = append(agents, newAgent(t, join(t, lan, n)))
	}
	return agents
}

func TestTenDevicesStartedAtOnce(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	agents, phone := newAgents(t, lan, 10), join(t, lan, 100)
	startTogether(t, agents...)
	names := awaitAgreement(t, agents...)
	if !slices.Contains(names, "webdm.local") || !slices.Contains(names, "webdm-2.local") {
		t.Errorf("the names are %v, want webdm.local and webdm-2.local among them", names)
	}
	resolved := askCold(t, phone, []string{"use-ipv6=no"}, "avahi-resolve", append([]string{"-4", "--name"}, names...)...)
	for i, name := range names {
		if want := fmt.Sprintf("%s\t%s\n", name, v4(i+1)); !strings.Contains(resolved, want) {
			t.Errorf("Avahi does not say %q:\n%s", want, resolved)
		}
	}

	for _, agent := range agents {
		agent.Kill()
	}
	startTogether(t, agents...)
	if again := awaitAgreement(t, agents...); !slices.Equal(again, names) {
		t.Errorf("after a power cut the names are %v, want %v", again, names)
	}
}

func TestASecondDeviceKeepsItsName(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	// The newcomer's higher address would win a tie, so only a defence keeps the name.
	first := startAgent(t, join(t, lan, 1), "webdm.local")
	second := startAgent(t, join(t, lan, 2), "webdm-2.local")
	awaitPeers(t, first, "webdm-2.local")
	awaitPeers(t, second, "webdm.local")
	if list, _ := peers(first); list[0].Port != 4200 || fmt.Sprint(list[0].Addresses) != fmt.Sprint([]string{v4(2), v6(2)}) {
		t.Errorf("the second device is listed as %+v", list[0])
	}

	// Patience is shorter than the time in which a silent device is dropped.
	first.Stop()
	awaitPeers(t, second)

	second.Stop()
	stored := filepath.Join(second.StateDir, "mdns", "name.json")
	before, err := os.Stat(stored)
	rig.Must(t, err)
	second.Start(t)
	awaitName(t, second, "webdm-2.local", "")
	second.Stop()
	if after, err := os.Stat(stored); err != nil || !os.SameFile(before, after) {
		t.Errorf("the unchanged name was written again (%v)", err)
	}
}

// A cable and Wi-Fi to one router make a device hear its own claims.
func TestTwoLinksToOneNetworkAreNoRivals(t *testing.T) {
	t.Parallel()
	lan := rig.NewLAN(t)
	device := join(t, lan, 1)
	agent := startAgent(t, device, "webdm.local")
	asker := openSocket(t, join(t, lan, 100), "udp4", 5353)
	lan.Join(t, device, v4(2)+"/24", v6(2)+"/64")
	if asker.next(patience, states(v4(2), true)) == nil {
		t.Fatal("the second link was not announced")
	}
	awaitAgreement(t, agent, startAgent(t, join(t, lan, 3), "webdm-2.local"))
	awaitName(t, agent, "webdm.local", "")
}

func TestTwoNetworksJoinedLater(t *testing.T) {
	t.Parallel()
	east, west := rig.NewLAN(t), rig.NewLAN(t)
	agents := []*rig.Agent{newAgent(t, join(t, east, 1)), newAgent(t, join(t, west, 2))}
	phone := join(t, east, 100)
	startTogether(t, agents...)
	for _, agent := range agents {
		awaitName(t, agent, "webdm.local", "")
	}

	// Neither device sees its link change, and nobody asks for the name.
	east.Switch.IP(t, "link", "add", "trunk", "master", "br0", "up", "type", "veth", "peer", "name", "trunk", "netns", west.Switch.Name)
	west.Switch.IP(t, "link", "set", "trunk", "master", "br0", "up")
	names := awaitAgreement(t, agents...)
	if !slices.Equal(slices.Sorted(slices.Values(names)), []string{"webdm-2.local", "webdm.local"}) {
		t.Fatalf("the names are %v", names)
	}
	for i, name := range names {
		resolveCold(t, phone, name, v4(i+1))
	}
}
