package packages

import (
	"context"
	"net/http"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/route"
	"webdm/snapops"
)

func (s *Service) check(ctx context.Context) (findings []api.Finding) {
	if _, _, err := s.manager.List(ctx, snapops.Filter{InstalledOnly: true}); err != nil {
		findings = append(findings, doctor.Unwell("engine", `see "systemctl status snapd"`, "%v", err))
	}
	return append(findings, checkStore(s.manager.Store(ctx)))
}

// checkStore says whether the Snap Store answers.
func checkStore(state snapops.StoreState) api.Finding {
	switch state {
	case snapops.StoreUnreachable:
		return doctor.Unwell("store", "check the device's internet connection, proxy and clock; uploaded files work without it", "the Snap Store does not answer")
	case snapops.StoreNone:
		return doctor.Well("store", "this engine does not use the Snap Store")
	}
	return doctor.Well("store", "the Snap Store answers")
}

// CheckIdle refuses, with that advice, while a job is changing a snap.
func (s *Service) CheckIdle(advice string) error {
	for _, job := range s.manager.Jobs() {
		if job.Status == snapops.JobRunning && !job.RebootDue && job.Package != "" {
			busy := route.Errorf(http.StatusConflict, string(snapops.KindBusy), "job %s (%s) is running: %s", job.ID, job.Summary, advice)
			busy.Job = job.ID
			return busy
		}
	}
	return nil
}
