package updates

import (
	"context"
	"fmt"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/service"
	"webdm/snapops"
)

func (s *Service) check(ctx context.Context) []api.Finding {
	p := s.policy(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case p.IsZero():
		return nil
	case s.holdErr != nil:
		return []api.Finding{doctor.Unwell("updates", `see "systemctl status snapd"`, "snapd may refresh outside the update window: %v", s.holdErr)}
	case s.memory.Missed >= mostMissed:
		return []api.Finding{doctor.Unwell("updates", "choose hours at which the device is on",
			"the device has been off in its update window for a month, so snapd will refresh by itself again")}
	}
	return []api.Finding{doctor.Well("updates", "snaps are upgraded in the window %s", p)}
}

// alerts tells of each update that the window will not take care of.
func (s *Service) alerts(ctx context.Context) (alerts []service.Alert, err error) {
	manager, err := s.needs.Snaps(ctx)
	if err != nil {
		return nil, err
	}
	installed, _, err := manager.List(ctx, snapops.Filter{InstalledOnly: true})
	p := s.policy(ctx)
	for _, snap := range installed {
		why := "Update it when it suits you."
		switch {
		case snap.UpdateUnknown:
			// An update that was told of before is not news once the store answers again.
			alerts = append(alerts, service.Alert{Key: snap.Name + " ", Unknown: true})
			continue
		case !snap.UpdateAvailable, snap.UpdateRejected, snap.Held, snap.Disabled, snap.ManagedBy != "":
			continue
		case !p.IsZero() && !p.reboot && manager.Reboots(snap):
			why = "It needs a reboot, so it waits for you."
		case !p.IsZero() && !snap.AskFirst:
			continue
		}
		alerts = append(alerts, service.Alert{
			Key: snap.Name + " " + snap.UpdateVersion, Kind: "update-waits", Title: fmt.Sprintf("%s has an update", snap.Name),
			Text: fmt.Sprintf("Version %s is installed, and %s is ready. %s", snap.Version, snap.UpdateVersion, why),
			// Whoever uploads a file mostly installs it at once.
			Delay: 2 * time.Minute,
		})
	}
	return alerts, err
}
