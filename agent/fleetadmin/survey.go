package fleetadmin

import (
	"strings"

	"webdm/agent/client"
	"webdm/agent/internal/services/fleet/plan"
)

// stage is how the devices stand towards a plan's release.
type stage struct {
	// cut is what the plan's has to be, to take in its percentage of the devices that are there.
	cut uint32
	// Those that have taken the release.
	converged, working, failed []Device
	// silent ones should have taken it and have not said so. away counts those that are not waited for.
	silent []Device
	away   int
}

// survey sorts the devices. Those named in gone are taken to be away, whatever they last said.
func survey(p plan.Plan, devices []Device, gone map[string]bool) (s stage) {
	var ranks []uint32
	for _, device := range devices {
		rank := plan.Rank(device.Group, device.Device)
		switch took := device.Release == p.ID; {
		case took && device.State == client.FleetConverged:
			s.converged = append(s.converged, device)
		case took && device.State == client.FleetFailed:
			s.failed = append(s.failed, device)
		// One that stops in the middle is not replaced: the release may be what stopped it.
		case took && (device.Online || !waitsForWindow(device)):
			s.working = append(s.working, device)
		case !device.Online || gone[device.Device]:
			s.away++
			continue
		case rank <= p.Cut:
			s.silent = append(s.silent, device)
		}
		ranks = append(ranks, rank)
	}
	if s.cut = p.Cut; len(ranks) > 0 || p.Cut == 0 || p.Percent == 100 {
		s.cut = max(p.Cut, plan.CutFor(p.Percent, ranks))
	}
	return s
}

func waitsForWindow(device Device) bool {
	return strings.HasSuffix(device.Message, plan.WaitsForWindow)
}
