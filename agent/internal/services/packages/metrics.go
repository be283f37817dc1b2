package packages

import (
	"context"

	"webdm/agent/internal/platform/service"
	"webdm/snapops"
)

func (s *Service) metrics(ctx context.Context, to service.Metrics) {
	s.checkHealth(ctx, healthWait)
	installed, _, err := s.manager.List(ctx, snapops.Filter{InstalledOnly: true})
	if err != nil {
		return
	}
	var updates int64
	for _, p := range installed {
		if p.UpdateAvailable {
			updates++
		}
		for _, state := range []string{snapops.HealthOK, snapops.HealthStarting, snapops.HealthFailing, snapops.HealthUnknown} {
			to.Flag(p.Health.State == state, "webdm_snap_health{snap=%q,state=%q}", p.Name, state)
		}
		to.Flag(!p.ProbationUntil.IsZero(), "webdm_snap_on_probation{snap=%q}", p.Name)
		for _, daemon := range p.Services {
			to.Flag(daemon.State == "running", "webdm_snap_service_up{snap=%q,service=%q}", p.Name, daemon.Name)
			to.Gauge(int64(daemon.Restarts), "webdm_snap_service_restarts{snap=%q,service=%q}", p.Name, daemon.Name)
		}
	}
	to.Gauge(int64(len(installed)), "webdm_snaps_installed")
	to.Gauge(updates, "webdm_snap_updates_available")
	jobs := map[string]int64{}
	for _, job := range s.manager.Jobs() {
		jobs[job.Status]++
	}
	for _, status := range []string{snapops.JobRunning, snapops.JobDone, snapops.JobFailed, snapops.JobCancelled} {
		to.Gauge(jobs[status], "webdm_jobs{status=%q}", status)
	}
}
