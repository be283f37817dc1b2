package snapfile

import (
	"cmp"
	"net"
	"slices"
	"strconv"
	"strings"

	"webdm/internal/order"
)

// Port is one that a snap declares open to the network.
type Port struct {
	Port int
	// Protocol is tcp or udp, and Label the snap's own name for the port.
	Protocol, Label string
	// UI is set when the label says that a browser belongs here.
	UI bool
}

// packageYAML is the part of the older meta/package.yaml that still says something.
type packageYAML struct {
	Vendor   string   `yaml:"vendor"`
	Ports    oldPorts `yaml:"ports"`
	Services []struct {
		Ports oldPorts `yaml:"ports"`
	} `yaml:"services"`
}

type oldPorts struct {
	External map[string]struct {
		// Port is like "8080/tcp".
		Port string `yaml:"port"`
	} `yaml:"external"`
}

func declaredPorts(apps []App, old packageYAML) []Port {
	var ports []Port
	add := func(number, protocol, label string) {
		port, err := strconv.ParseUint(strings.TrimSpace(number), 10, 16)
		if err == nil && port > 0 && (protocol == "tcp" || protocol == "udp") {
			ui := protocol == "tcp" && slices.Contains([]string{"ui", "web", "http", "https"}, keyword(label))
			ports = append(ports, Port{Port: int(port), Protocol: protocol, Label: label, UI: ui})
		}
	}
	for _, app := range apps {
		for name, socket := range app.Sockets {
			add(publicPort(socket.ListenStream), "tcp", name)
		}
	}
	groups := []oldPorts{old.Ports}
	for _, service := range old.Services {
		groups = append(groups, service.Ports)
	}
	for _, group := range groups {
		for name, entry := range group.External {
			number, protocol, _ := strings.Cut(entry.Port, "/")
			add(number, cmp.Or(keyword(protocol), "tcp"), name)
		}
	}

	rank := map[bool]int{true: 0, false: 1}
	order.Sort(ports, func(a, b Port) int {
		return cmp.Or(a.Port-b.Port, cmp.Compare(a.Protocol, b.Protocol), rank[a.UI]-rank[b.UI], cmp.Compare(a.Label, b.Label))
	})
	return slices.CompactFunc(ports, func(a, b Port) bool { return a.Port == b.Port && a.Protocol == b.Protocol })
}

// publicPort gives the port of a listen-stream, and no number for loopback or a Unix socket.
func publicPort(listen string) string {
	host, port, err := net.SplitHostPort(strings.TrimSpace(listen))
	if err != nil {
		return listen
	}
	if ip := net.ParseIP(host); host != "" && (ip == nil || ip.IsLoopback()) {
		return ""
	}
	return port
}
