package links

import (
	"fmt"
	"net"
	"net/netip"
	"testing"
)

func working(name, kind string, prefixes ...string) Link {
	link := Link{Name: name, kind: kind, flags: net.FlagUp | net.FlagRunning | net.FlagMulticast}
	for _, prefix := range prefixes {
		link.Prefixes = append(link.Prefixes, netip.MustParsePrefix(prefix))
	}
	return link
}

func TestSelect(t *testing.T) {
	const address = "192.0.2.1/24"
	unplugged, port, modem := working("eth1", "", address), working("eth2", "", address), working("ppp0", "", address)
	unplugged.flags &^= net.FlagRunning
	port.enslaved = true
	modem.flags |= net.FlagPointToPoint
	all := Snapshot{
		working("eth0", "veth", address), working("wlan0", "", "fe80::1/64"), working("br-lan", "bridge", address),
		unplugged, port, modem, working("eth3", ""),
		working("docker0", "bridge", address), working("br-0123456789ab", "bridge", address), working("lxdbr0", "bridge", address),
		working("veth12ab", "veth", "fe80::2/64"), working("office", "wireguard", address), working("home", "tun", address),
	}
	for want, chosen := range map[string][]string{"[eth0 wlan0 br-lan]": nil, "[docker0]": {"docker0", "eth1", "missing"}} {
		var got []string
		for _, link := range all.Select(chosen) {
			got = append(got, link.Name)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("Select(%v) = %v, want %s", chosen, got, want)
		}
	}
}

func TestALinkLocalAddressIsPublishedOnlyForWantOfAnother(t *testing.T) {
	for want, link := range map[string]Link{
		"[192.0.2.1 fe80::1]":       working("eth0", "", "192.0.2.1/24", "fe80::1/64"),
		"[169.254.0.9 2001:db8::1]": working("eth0", "", "169.254.0.9/16", "2001:db8::1/64", "fe80::1/64"),
	} {
		if got := fmt.Sprint(link.Published()); got != want {
			t.Errorf("published %s, want %s", got, want)
		}
	}
}

func TestReadAgreesWithPackageNet(t *testing.T) {
	all, err := Read()
	if err != nil || len(all) == 0 {
		t.Fatalf("Read() = %v, %v", all, err)
	}
	loopback, err := net.InterfaceByIndex(1)
	if err != nil || all[0].Name != loopback.Name || all[0].flags != loopback.Flags || !all.Owns(netip.MustParseAddr("127.0.0.1")) {
		t.Errorf("the first link is %+v, want %+v (%v)", all[0], loopback, err)
	}
}
