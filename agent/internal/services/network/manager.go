package network

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/godbus/dbus/v5"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/systembus"
	"webdm/internal/order"
)

const (
	managerFace  = "org.freedesktop.NetworkManager"
	deviceFace   = managerFace + ".Device"
	wirelessFace = deviceFace + ".Wireless"
	pointFace    = managerFace + ".AccessPoint"
	activeFace   = managerFace + ".Connection.Active"
	profileFace  = managerFace + ".Settings.Connection"

	none = dbus.ObjectPath("/")
)

// The values of NMDeviceState that tell the states apart.
const (
	stateUnmanaged    = 10
	stateUnavailable  = 20
	stateDisconnected = 30
	stateActivated    = 100
)

// kinds is by NMDeviceType. A veth is a container's Ethernet.
var kinds = map[uint32]string{1: "ethernet", 2: "wifi", 20: "ethernet"}

var networkManager = systembus.Daemon{Name: "NetworkManager", Bus: managerFace, Methods: managerFace, Plug: "network-manager", Optional: true}

// manager is a connection to NetworkManager, with its objects as they were last read.
type manager struct {
	*systembus.Conn
	objects systembus.Objects
}

func withManager(ctx context.Context, work func(*manager) error) error {
	conn, err := networkManager.Connect(ctx)
	if err != nil {
		return err
	}
	defer conn.Close()
	m := &manager{Conn: conn}
	if err := m.read(); err != nil {
		return err
	}
	return work(m)
}

func (m *manager) read() (err error) {
	m.objects, err = m.Objects("/org/freedesktop")
	return err
}

// follow gives an interface of the object that a property names.
func (m *manager) follow(from systembus.Properties, property, face string) systembus.Properties {
	return m.objects[systembus.Get[dbus.ObjectPath](from, property)][face]
}

type link struct {
	api.Link
	path dbus.ObjectPath
	// profile is the one that is in use, or else empty.
	profile dbus.ObjectPath
}

func (m *manager) links() (links []link) {
	for path, faces := range m.objects {
		device := faces[deviceFace]
		kind, state := kinds[systembus.Get[uint32](device, "DeviceType")], systembus.Get[uint32](device, "State")
		isContainers := state <= stateUnmanaged && strings.HasPrefix(systembus.Get[string](device, "Interface"), "veth")
		if kind == "" || isContainers {
			continue
		}
		ip := m.follow(device, "Ip4Config", managerFace+".IP4Config")
		one := link{path: path, profile: systembus.Get[dbus.ObjectPath](m.follow(device, "ActiveConnection", activeFace), "Connection"), Link: api.Link{
			Name: systembus.Get[string](device, "Interface"), Kind: kind, State: stateName(state), Gateway: systembus.Get[string](ip, "Gateway"),
			Network: ssidOf(m.follow(faces[wirelessFace], "ActiveAccessPoint", pointFace)), Addresses: []string{}, DNS: []string{},
		}}
		for _, family := range []systembus.Properties{ip, m.follow(device, "Ip6Config", managerFace+".IP6Config")} {
			for _, address := range systembus.Get[[]systembus.Properties](family, "AddressData") {
				one.Addresses = append(one.Addresses, fmt.Sprintf("%s/%d", systembus.Get[string](address, "address"), systembus.Get[uint32](address, "prefix")))
			}
		}
		for _, server := range systembus.Get[[]systembus.Properties](ip, "NameserverData") {
			one.DNS = append(one.DNS, systembus.Get[string](server, "address"))
		}
		if settings, err := m.profileAt(one.profile); err == nil {
			one.Fixed = systembus.Get[string](settings["ipv4"], "method") == "manual"
		}
		links = append(links, one)
	}
	order.Sort(links, func(a, b link) int { return cmp.Compare(a.Name, b.Name) })
	return links
}

func stateName(state uint32) string {
	switch {
	case state <= stateUnmanaged:
		return "unmanaged"
	case state == stateUnavailable:
		return "unavailable"
	case state == stateActivated:
		return "connected"
	case state > stateDisconnected && state < stateActivated:
		return "connecting"
	}
	return "disconnected"
}

// usableLink refuses one that NetworkManager cannot change now.
func (m *manager) usableLink(name string, wireless bool) (link, error) {
	links := m.links()
	i := slices.IndexFunc(links, func(one link) bool { return strings.EqualFold(one.Name, strings.TrimSpace(name)) })
	switch {
	case i < 0:
		return link{}, route.NotFound(`there is no link %.100q: "webdm network" lists them`, name)
	case wireless && links[i].Kind != "wifi":
		return link{}, route.BadRequest("%s is a wired link: name a Wi-Fi one", links[i].Name)
	case links[i].State == "unmanaged":
		return link{}, route.Conflict("NetworkManager does not manage %s: change it where it is configured", links[i].Name)
	case links[i].State == "unavailable":
		return link{}, route.Conflict("%s is not available: plug its cable in, or switch its radio on", links[i].Name)
	}
	return links[i], nil
}

// profileAt gives a profile without its secrets.
func (m *manager) profileAt(path dbus.ObjectPath) (settings profile, err error) {
	if path == "" {
		return profile{}, nil
	}
	return settings, m.Call(path, profileFace+".GetSettings", &settings)
}
