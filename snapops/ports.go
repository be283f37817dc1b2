package snapops

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/ports"
)

// maxPorts bounds how many of one snap's ports are listed and probed.
const maxPorts = 32

// surveyPauses are the waits between looks at a service that has just started, which may take a while to listen.
var surveyPauses = []time.Duration{
	50 * time.Millisecond, 250 * time.Millisecond, 700 * time.Millisecond, time.Second, 3 * time.Second,
	10 * time.Second, 30 * time.Second, time.Minute,
}

// portSurvey is what was found out about a snap's ports.
type portSurvey struct {
	// protocols has an entry for each TCP port that is open.
	protocols map[int]string
	// stop ends the looks that follow a start.
	stop context.CancelFunc
}

// UIOverride is the owner's word on where a snap's page is.
type UIOverride struct {
	Port int    `json:"port"`
	URI  string `json:"uri"`
}

func mainPIDs(snap *installedSnap) (pids []int) {
	for _, service := range snap.services {
		if len(service.PIDs) > 0 {
			pids = append(pids, slices.Min(service.PIDs))
		}
	}
	return pids
}

func (m *Manager) surveyIfRestarted(before, after *installedSnap) {
	if len(after.Services) == 0 || before != nil && before.Revision == after.Revision && slices.Equal(mainPIDs(before), mainPIDs(after)) {
		return
	}
	ctx, stop := context.WithCancel(m.life)
	if replaced, _ := m.amend(after, func(next *installedSnap) { next.ports.stop = stop }); replaced != nil && replaced.ports.stop != nil {
		replaced.ports.stop()
	}
	m.spawn(func() {
		defer stop()
		for _, wait := range surveyPauses {
			if !pause(ctx, wait) {
				return
			}
			m.surveyPorts(ctx, after.Name, true)
		}
	})
}

// surveyPorts probes each port once. Just after a start it asks again of those that spoke nothing known.
func (m *Manager) surveyPorts(ctx context.Context, name string, justStarted bool) {
	states, err := m.readServices(ctx, name)
	snap := m.installedSnaps()[name]
	if err != nil || snap == nil {
		return
	}
	var pids []int
	for _, service := range states {
		pids = append(pids, service.PIDs...)
	}
	addresses := ports.Listeners(pids)
	for _, declared := range snap.meta.Ports {
		// systemd holds a declared socket until its first client comes.
		if declared.Protocol == ports.TCP && !snap.Disabled {
			addresses = append(addresses, netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(declared.Port)))
		}
	}
	found := map[int]string{}
	for _, address := range addresses[:min(len(addresses), maxPorts)] {
		port := int(address.Port())
		if found[port] != "" {
			continue
		}
		if found[port] = snap.ports.protocols[port]; found[port] == "" || found[port] == ports.TCP && justStarted {
			found[port] = ports.Probe(ctx, address)
		}
	}
	if ctx.Err() == nil && !maps.Equal(found, snap.ports.protocols) {
		m.amend(snap, func(next *installedSnap) { next.ports.protocols = found })
		m.changed()
	}
}

var protocolLabels = map[string]string{ports.HTTP: "Web page", ports.HTTPS: "Web page (HTTPS)", ports.SSH: "SSH"}

// externals lists a snap's ports, the best one to open first.
func (s *installedSnap) externals(override UIOverride) []External {
	const chosen, declaredUI, undistinguished = 0, 1, 2
	byPort, standing := map[int]External{}, map[int]int{}
	for port, protocol := range s.ports.protocols {
		byPort[port], standing[port] = External{Port: port, Protocol: protocol, Help: "The snap listens here"}, undistinguished
	}
	for _, declared := range s.meta.Ports {
		entry := External{Port: declared.Port, Label: declared.Label, Help: "The snap declares this port"}
		entry.Protocol, standing[entry.Port] = cmp.Or(s.ports.protocols[declared.Port], declared.Protocol), undistinguished
		if declared.UI {
			standing[entry.Port] = declaredUI
			if entry.Protocol == ports.TCP {
				entry.Protocol = ports.HTTP
			}
		}
		byPort[entry.Port] = entry
	}
	if override.Port != 0 {
		byPort[override.Port], standing[override.Port] = External{Port: override.Port, Protocol: override.URI, Help: "Set by the owner"}, chosen
	}
	var list []External
	for _, entry := range byPort {
		entry.UI = protocolLabels[entry.Protocol] != ""
		entry.Label = cmp.Or(entry.Label, protocolLabels[entry.Protocol], fmt.Sprintf("Port %d", entry.Port))
		list = append(list, entry)
	}
	preference := func(e External) int { return -slices.Index([]string{ports.SSH, ports.HTTPS, ports.HTTP}, e.Protocol) }
	slices.SortFunc(list, func(a, b External) int {
		return cmp.Or(standing[a.Port]-standing[b.Port], preference(a)-preference(b), a.Port-b.Port)
	})
	return list
}

// SetUI says where an installed snap's page is. The zero override leaves that to be found again.
func (m *Manager) SetUI(ctx context.Context, name string, override UIOverride) error {
	snap, err := m.findInstalled(ctx, name)
	if err != nil {
		return err
	}
	if override != (UIOverride{}) {
		override.URI = cmp.Or(strings.ToLower(strings.TrimSpace(override.URI)), ports.HTTP)
		if override.Port < 1 || override.Port > 65535 || protocolLabels[override.URI] == "" {
			return refuse(KindInvalid, "give a port from 1 to 65535, and a uri of http, https or ssh")
		}
	}
	return m.choose(snap.Name, func(choice *choice) { choice.UI = override })
}

func publicServices(snap engine.Snap, states []engine.ServiceState) []Service {
	var services []Service
	for _, name := range snap.Services {
		service := Service{Name: name, State: "unknown"}
		if i := slices.IndexFunc(states, func(state engine.ServiceState) bool { return state.Name == name }); i >= 0 {
			service = Service{Name: name, State: states[i].State, Restarts: states[i].Restarts, Memory: states[i].Memory}
		}
		services = append(services, service)
	}
	return services
}
