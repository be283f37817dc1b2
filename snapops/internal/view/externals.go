package view

import (
	"cmp"
	"fmt"
	"slices"

	"webdm/internal/order"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/ports"
)

var protocolLabels = map[string]string{ports.HTTP: "Web page", ports.HTTPS: "Web page (HTTPS)", ports.SSH: "SSH"}

// externals lists a snap's ports, the best one to open first.
func (s *Snap) externals(override model.UIOverride) []model.External {
	const chosen, declaredUI, undistinguished = 0, 1, 2
	byPort, standing := map[int]model.External{}, map[int]int{}
	for port, open := range s.ports {
		if !open.local {
			byPort[port], standing[port] = model.External{Port: port, Protocol: open.Protocol, Help: "The snap listens here"}, undistinguished
		}
	}
	for _, declared := range s.Meta.Ports {
		entry := model.External{Port: declared.Port, Label: declared.Label, Help: "The snap declares this port"}
		entry.Protocol, standing[entry.Port] = cmp.Or(s.ports[declared.Port].Protocol, declared.Protocol), undistinguished
		if declared.UI {
			standing[entry.Port] = declaredUI
			if entry.Protocol == ports.TCP {
				entry.Protocol = ports.HTTP
			}
		}
		byPort[entry.Port] = entry
	}
	if override.Port != 0 {
		byPort[override.Port], standing[override.Port] = model.External{Port: override.Port, Protocol: override.URI, Help: "Set by the owner"}, chosen
	}
	var list []model.External
	for _, entry := range byPort {
		entry.UI = protocolLabels[entry.Protocol] != ""
		entry.Label = cmp.Or(entry.Label, protocolLabels[entry.Protocol], fmt.Sprintf("Port %d", entry.Port))
		list = append(list, entry)
	}
	preference := func(e model.External) int {
		return -slices.Index([]string{ports.SSH, ports.HTTPS, ports.HTTP}, e.Protocol)
	}
	order.Sort(list, func(a, b model.External) int {
		return cmp.Or(standing[a.Port]-standing[b.Port], preference(a)-preference(b), a.Port-b.Port)
	})
	return list
}

// Openable reports whether a link can open a port that speaks protocol.
func Openable(protocol string) bool { return protocolLabels[protocol] != "" }
