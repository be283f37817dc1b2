package network

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"

	"github.com/godbus/dbus/v5"
	"pgregory.net/rapid"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/systembus"
)

func TestAddressesAsPeopleTypeThem(t *testing.T) {
	for typed, want := range map[[3]string]string{
		{" 192.168.1.20 ", "", ""}:                              "192.168.1.20/24 invalid IP []",
		{"10.1.2.3 / 16", " 10.1.0.1", "1.1.1.1, 9.9.9.9"}:      "10.1.2.3/16 10.1.0.1 [1.1.1.1 9.9.9.9]",
		{"10.1.2.3 255.255.252.0", "", ""}:                      "10.1.2.3/22 invalid IP []",
		{"10.1.2.3/255.0.255.0", "", ""}:                        "not a network's size",
		{"192.168.1.255", "", ""}:                               "reserved",
		{"192.168.1.0/24", "", ""}:                              "reserved",
		{"192.168.1.300", "", ""}:                               "write an IPv4 address",
		{"fd00::2/64", "", ""}:                                  "write an IPv4 address",
		{"192.168.1.20", "192.168.0.1", ""}:                     "another address in 192.168.1.0/24",
		{"192.168.1.20", "", "dns.lan"}:                         "cannot be a DNS server",
		{"192.168.1.20", "", "1.1.1.1 1.1.1.2 1.1.1.3 1.1.1.4"}: "up to 3",
		{"", "192.168.1.1", ""}:                                 "go with a fixed address",
	} {
		fixed, err := parseAddress(api.LinkAddress{Address: typed[0], Gateway: typed[1], DNS: []string{typed[2]}})
		got := fmt.Sprint(fixed.prefix, fixed.gateway, fixed.dns)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, want) {
			t.Errorf("%q gives %s, want %s", typed, got, want)
		}
	}
}

func TestANetmaskMeansWhatItsLengthDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		address := netip.AddrFrom4([4]byte(rapid.SliceOfN(rapid.Byte(), 4, 4).Draw(t, "address")))
		bits := rapid.IntRange(1, 32).Draw(t, "bits")
		byLength, lengthErr := parsePrefix(fmt.Sprint(address, "/", bits))
		byMask, maskErr := parsePrefix(fmt.Sprint(address, " ", net.IP(net.CIDRMask(bits, 32))))
		if byLength != byMask || (lengthErr == nil) != (maskErr == nil) || lengthErr == nil && byLength != netip.PrefixFrom(address, bits) {
			t.Fatalf("%s (%v) against %s (%v)", byLength, lengthErr, byMask, maskErr)
		}
	})
}

func TestSecurityFollowsTheAccessPoint(t *testing.T) {
	for flags, want := range map[[2]uint32]string{
		{0, 0}: "open", {1, 0}: "wep", {1, 0x188}: "wpa-psk", {1, 0x588}: "wpa-psk", {1, 0x488}: "sae", {1, 0x288}: "enterprise", {1, 0x888}: "owe", {0, 0x1000}: "open",
	} {
		if got := securityOf(systembus.Properties{"Flags": dbus.MakeVariant(flags[0]), "RsnFlags": dbus.MakeVariant(flags[1])}); got != want {
			t.Errorf("the flags %x give %s, want %s", flags, got, want)
		}
	}
	for password, good := range map[string]bool{"": false, "1234567": false, " spaces ": true, strings.Repeat("a", 64): true, strings.Repeat("z", 64): false} {
		if err := (profile{}).setSecurity("wpa-psk", password); (err == nil) != good {
			t.Errorf("the password %q gives %v", password, err)
		}
	}
}
