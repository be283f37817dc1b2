package network

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/godbus/dbus/v5"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/systembus"
	"webdm/internal/await"
	"webdm/internal/order"
)

const scanWait = 15 * time.Second

// The bits of NM80211ApSecurityFlags that name a way to log in.
const (
	keyPSK        = 0x100
	keyEnterprise = 0x200 | 0x2000
	keySAE        = 0x400
	keyOWE        = 0x800
)

// ssidOf gives text for a name that may be any bytes.
func ssidOf(point systembus.Properties) string {
	return strings.ToValidUTF8(strings.TrimRight(string(systembus.Get[[]byte](point, "Ssid")), "\x00"), "\uFFFD")
}

// securityOf prefers WPA2 where WPA3 is offered beside it, since many small boards' radios cannot do WPA3.
func securityOf(point systembus.Properties) string {
	const private = 1
	switch keys := systembus.Get[uint32](point, "WpaFlags") | systembus.Get[uint32](point, "RsnFlags"); {
	case keys&keyPSK != 0:
		return "wpa-psk"
	case keys&keySAE != 0:
		return "sae"
	case keys&keyEnterprise != 0:
		return "enterprise"
	case keys&keyOWE != 0:
		return "owe"
	case systembus.Get[uint32](point, "Flags")&private != 0:
		return "wep"
	}
	return "open"
}

// pointsOf gives the strongest access point of each network, strongest first.
func (m *manager) pointsOf(radio link) (points []systembus.Properties) {
	var all []systembus.Properties
	for _, path := range systembus.Get[[]dbus.ObjectPath](m.objects[radio.path][wirelessFace], "AccessPoints") {
		all = append(all, m.objects[path][pointFace])
	}
	order.Sort(all, func(a, b systembus.Properties) int {
		return cmp.Compare(systembus.Get[byte](b, "Strength"), systembus.Get[byte](a, "Strength"))
	})
	for _, point := range all {
		if name := ssidOf(point); name != "" && !slices.ContainsFunc(points, func(other systembus.Properties) bool { return ssidOf(other) == name }) {
			points = append(points, point)
		}
	}
	return points
}

// rescan leaves the list as it was if the radio is busy, or has only just scanned.
func (m *manager) rescan(ctx context.Context, radio link) {
	last := func() int64 { return systembus.Get[int64](m.objects[radio.path][wirelessFace], "LastScan") }
	before, began := last(), time.Now()
	if m.Call(radio.path, wirelessFace+".RequestScan", nil, systembus.Properties{}) != nil {
		return
	}
	for last() == before && time.Since(began) < scanWait && await.Sleep(ctx, pollPause) {
		_ = m.read() // The next call meets the same error.
	}
}

func (s *Service) scan(w http.ResponseWriter, r *http.Request) error {
	return withManager(r.Context(), func(m *manager) error {
		radio, err := m.usableLink(r.PathValue("link"), true)
		if err != nil {
			return err
		}
		m.rescan(r.Context(), radio)
		networks := []api.WifiNetwork{}
		for _, point := range m.pointsOf(radio) {
			networks = append(networks, api.WifiNetwork{SSID: ssidOf(point), Signal: int(systembus.Get[byte](point, "Strength")), Security: securityOf(point)})
		}
		return route.JSON(w, http.StatusOK, networks)
	})
}

// findPoint forgives case and stray spaces, unless a network has the very name that was typed.
func (m *manager) findPoint(radio link, typed string) systembus.Properties {
	points := m.pointsOf(radio)
	i := slices.IndexFunc(points, func(point systembus.Properties) bool { return ssidOf(point) == typed })
	if i < 0 {
		i = slices.IndexFunc(points, func(point systembus.Properties) bool {
			return strings.EqualFold(strings.TrimSpace(ssidOf(point)), strings.TrimSpace(typed))
		})
	}
	if i < 0 {
		return nil
	}
	return points[i]
}

// knownProfile finds what the device has stored for a network, so that joining again keeps its address and makes no twin.
func (m *manager) knownProfile(radio link, ssid []byte) (dbus.ObjectPath, profile) {
	for path, faces := range m.objects {
		if _, isProfile := faces[profileFace]; !isProfile {
			continue
		}
		known, err := m.profileAt(path)
		bound := systembus.Get[string](known["connection"], "interface-name")
		mode := systembus.Get[string](known[wirelessGroup], "mode")
		if err == nil && slices.Equal(systembus.Get[[]byte](known[wirelessGroup], "ssid"), ssid) && (bound == "" || bound == radio.Name) && mode != "ap" {
			return path, known
		}
	}
	fresh := profile{}
	fresh.set("connection", "id", strings.ToValidUTF8(string(ssid), "?"))
	fresh.set("connection", "type", wirelessGroup)
	fresh.set(wirelessGroup, "ssid", ssid)
	return "", fresh
}

func (s *Service) join(w http.ResponseWriter, r *http.Request) error {
	var wanted api.WifiJoin
	if err := route.ReadJSON(r, &wanted); err != nil {
		return err
	}
	if strings.TrimSpace(wanted.SSID) == "" {
		return route.BadRequest("give the network's name as ssid")
	}
	return s.try(w, r, func(m *manager) (next change, err error) {
		if next.link, err = m.usableLink(r.PathValue("link"), true); err != nil {
			return next, err
		}
		if m.findPoint(next.link, wanted.SSID) == nil {
			m.rescan(r.Context(), next.link)
		}
		point, ssid, security := m.findPoint(next.link, wanted.SSID), []byte(wanted.SSID), "wpa-psk"
		if point != nil {
			ssid, security = systembus.Get[[]byte](point, "Ssid"), securityOf(point)
		} else if len(ssid) > maxSSID {
			return next, route.BadRequest("a network's name has up to %d bytes", maxSSID)
		}
		next.path, next.profile = m.knownProfile(next.link, ssid)
		if point == nil {
			if next.profile.set(wirelessGroup, "hidden", true); wanted.Password == "" && next.profile[securityGroup] == nil {
				security = "open"
			}
		}
		next.summary = "join " + strings.ToValidUTF8(string(ssid), "?")
		return next, next.profile.setSecurity(security, wanted.Password)
	})
}
