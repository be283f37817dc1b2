package network

import (
	"encoding/binary"
	"encoding/hex"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/godbus/dbus/v5"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/systembus"
)

const (
	maxSSID = 32
	maxDNS  = 3

	wirelessGroup = "802-11-wireless"
	securityGroup = "802-11-wireless-security"
)

// profile is what NetworkManager calls a connection: its settings, by group.
type profile map[string]systembus.Properties

func (p profile) set(group, name string, value any) {
	if p[group] == nil {
		p[group] = systembus.Properties{}
	}
	p[group][name] = dbus.MakeVariant(value)
}

// dropOldForms removes the forms that NetworkManager gives for old clients. Sent back, they would win over the new ones.
func (p profile) dropOldForms() {
	for _, group := range []string{"ipv4", "ipv6"} {
		delete(p[group], "addresses")
		delete(p[group], "routes")
	}
}

// fixedAddress is not valid for an address that the router gives.
type fixedAddress struct {
	prefix  netip.Prefix
	gateway netip.Addr
	dns     []netip.Addr
}

func parseIPv4(what, typed string) (netip.Addr, error) {
	address, err := netip.ParseAddr(strings.TrimSpace(typed))
	if err != nil || !address.Is4() || address.IsUnspecified() || address.IsMulticast() {
		return address, route.BadRequest("%.60q cannot be %s: write an IPv4 address, such as 192.168.1.20", typed, what)
	}
	return address, nil
}

// parsePrefix takes a length or a netmask after the address, and else the /24 of nearly every small network.
func parsePrefix(typed string) (netip.Prefix, error) {
	host, mask, _ := strings.Cut(strings.Join(strings.Fields(strings.ReplaceAll(typed, "/", " ")), "/"), "/")
	address, err := parseIPv4("the device's address", host)
	if err != nil {
		return netip.Prefix{}, err
	}
	bits, err := strconv.Atoi(mask)
	if netmask, maskErr := netip.ParseAddr(mask); mask == "" {
		bits, err = 24, nil
	} else if maskErr == nil && netmask.Is4() {
		bits, _ = net.IPMask(netmask.AsSlice()).Size()
		err = nil
	}
	if err != nil || bits < 1 || bits > 32 {
		return netip.Prefix{}, route.BadRequest("%.60q is not a network's size: write it as 24, or as 255.255.255.0", mask)
	}
	prefix := netip.PrefixFrom(address, bits)
	if isEdge := address == prefix.Masked().Addr() || !prefix.Contains(address.Next()); isEdge && bits < 31 || address.IsLoopback() {
		return prefix, route.BadRequest("%s is reserved in its network: choose another address", address)
	}
	return prefix, nil
}

func parseAddress(typed api.LinkAddress) (fixed fixedAddress, err error) {
	servers := strings.Fields(strings.NewReplacer(",", " ", ";", " ").Replace(strings.Join(typed.DNS, " ")))
	hasGateway := strings.TrimSpace(typed.Gateway) != ""
	if strings.TrimSpace(typed.Address) == "" {
		if hasGateway || len(servers) > 0 {
			err = route.BadRequest("a gateway and DNS servers go with a fixed address: give that too")
		}
		return fixed, err
	}
	if fixed.prefix, err = parsePrefix(typed.Address); err != nil {
		return fixed, err
	}
	if hasGateway {
		if fixed.gateway, err = parseIPv4("the gateway", typed.Gateway); err != nil {
			return fixed, err
		}
		if !fixed.prefix.Contains(fixed.gateway) || fixed.gateway == fixed.prefix.Addr() {
			return fixed, route.BadRequest("the gateway has to be another address in %s", fixed.prefix.Masked())
		}
	}
	if len(servers) > maxDNS {
		return fixed, route.BadRequest("give up to %d DNS servers", maxDNS)
	}
	for _, text := range servers {
		server, err := parseIPv4("a DNS server", text)
		if err != nil {
			return fixed, err
		}
		fixed.dns = append(fixed.dns, server)
	}
	return fixed, nil
}

func (p profile) setAddress(fixed fixedAddress) {
	for _, name := range []string{"address-data", "gateway", "dns", "dns-data"} {
		delete(p["ipv4"], name)
	}
	// Otherwise a link with only an IPv6 address would count as connected.
	p.set("ipv4", "may-fail", !fixed.prefix.IsValid())
	if p.set("ipv4", "method", "auto"); !fixed.prefix.IsValid() {
		return
	}
	p.set("ipv4", "method", "manual")
	p.set("ipv4", "address-data", []systembus.Properties{{
		"address": dbus.MakeVariant(fixed.prefix.Addr().String()), "prefix": dbus.MakeVariant(uint32(fixed.prefix.Bits())),
	}})
	if fixed.gateway.IsValid() {
		p.set("ipv4", "gateway", fixed.gateway.String())
	}
	servers := []uint32{}
	for _, server := range fixed.dns {
		servers = append(servers, binary.NativeEndian.Uint32(server.AsSlice()))
	}
	p.set("ipv4", "dns", servers)
}

// setSecurity keeps the stored password of a known network when none is given. Spaces are part of a password.
func (p profile) setSecurity(security, password string) error {
	_, hexErr := hex.DecodeString(password)
	switch {
	case security == "wep" || security == "enterprise":
		return route.BadRequest("the network uses %s security, which webdm cannot set up: use nmcli on the device", security)
	case security == "open" || security == "owe":
		if delete(p, securityGroup); security == "owe" {
			p.set(securityGroup, "key-mgmt", security)
		}
		delete(p[wirelessGroup], "security")
		return nil
	case password == "" && p[securityGroup] != nil:
		return nil
	case password == "":
		return route.BadRequest("the network needs a password")
	case security == "wpa-psk" && (len(password) < 8 || len(password) > 64 || len(password) == 64 && hexErr != nil), len(password) > 128:
		return route.BadRequest("a Wi-Fi password has from 8 to 63 characters")
	}
	p.set(securityGroup, "key-mgmt", security)
	p.set(securityGroup, "psk", password)
	// The password belongs to the system, since nobody is logged in to be asked for it.
	p.set(securityGroup, "psk-flags", uint32(0))
	return nil
}
