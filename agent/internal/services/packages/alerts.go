package packages

import (
	"context"
	"slices"
	"time"

	"webdm/agent/internal/platform/service"
	"webdm/snapops"
)

func (s *Service) alerts(ctx context.Context) (alerts []service.Alert, err error) {
	installed, _, err := s.manager.List(ctx, snapops.Filter{InstalledOnly: true})
	for _, job := range slices.Backward(s.manager.Jobs()) {
		if job.RolledBack && job.Status == snapops.JobFailed {
			alerts = append(alerts, service.Alert{
				// A restore can bring an ID round again.
				Key: "job " + job.ID + " " + job.CreatedAt.Format(time.RFC3339), Kind: "upgrade-undone", Event: true, Problem: true,
				Title: "A change to " + job.Package + " was undone", Text: job.Error,
			})
		}
	}
	for _, p := range installed {
		// The space keeps one snap's key from being the start of another's.
		alert := service.Alert{Key: "snap " + p.Name + " "}
		switch {
		// While a job judges it, that job has the word. One that is stopped or starting has not recovered yet.
		case p.Job != "", p.Health.State == snapops.HealthStarting, p.Health.State == snapops.HealthUnknown:
			alert.Unknown = true
		case p.Health.State == snapops.HealthFailing:
			alert.Kind, alert.Title, alert.Text = "snap-failing", p.Name+" is failing", p.Health.Reason
			alert.Problem, alert.Over = true, p.Name+" is no longer failing"
		default:
			continue
		}
		alerts = append(alerts, alert)
	}
	return alerts, err
}
