package packages

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

// healthWait is how long the doctor and the metrics wait for the snaps' pages.
const healthWait = 2 * time.Second

func (s *Service) checkHealth(ctx context.Context, patience time.Duration) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	s.manager.CheckHealth(ctx)
}

func (s *Service) check(ctx context.Context) []api.Finding {
	s.checkHealth(ctx, healthWait)
	installed, _, err := s.manager.List(ctx, snapops.Filter{InstalledOnly: true})
	findings := checkSnaps(installed)
	if err != nil {
		findings = []api.Finding{doctor.Unwell("engine", `see "systemctl status snapd"`, "%v", err)}
	}
	return append(findings, checkStore(s.manager.Store(ctx)))
}

func checkSnaps(installed []snapops.Package) (findings []api.Finding) {
	for _, p := range installed {
		if p.Health.State == snapops.HealthFailing {
			fix := fmt.Sprintf(`read "webdm logs %s", and then restart it, roll it back or install a mended version`, p.Name)
			findings = append(findings, doctor.Unwell("snaps", fix, "%s is failing: %s", p.Name, p.Health.Reason))
		}
	}
	if findings == nil {
		return []api.Finding{doctor.Well("snaps", "no snap is failing")}
	}
	return findings
}

// checkStore says whether the Snap Store answers.
func checkStore(state snapops.StoreState) api.Finding {
	switch state {
	case snapops.StoreUnreachable:
		return doctor.Unwell("store", "check the device's internet connection, proxy and clock; uploaded files work without it", "the Snap Store does not answer")
	case snapops.StoreSlow:
		return doctor.Well("store", "the Snap Store is slow, and has not answered yet")
	case snapops.StoreNone:
		return doctor.Well("store", "this engine does not use the Snap Store")
	}
	return doctor.Well("store", "the Snap Store answers")
}

// CheckIdle refuses, with that advice, while a job is changing a snap.
func (s *Service) CheckIdle(advice string) error {
	for _, job := range s.manager.Jobs() {
		if job.Status == snapops.JobRunning && !job.RebootDue && job.Kind != string(snapops.UpgradeAll) {
			busy := route.Errorf(http.StatusConflict, string(snapops.KindBusy), "job %s (%s) is running: %s", job.ID, job.Summary, advice)
			busy.Job = job.ID
			return busy
		}
	}
	return nil
}
