package fleet

import (
	"context"
	"maps"
	"os"
	"runtime"
	"slices"
	"strings"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/fleet/plan"
	"webdm/snapops"
)

// These keep a status under the bucket's limit of 128 KiB.
const (
	maxReportedSnaps    = 500
	maxReportedProblems = 20
	maxReportedText     = 400
)

func (s *Service) status(ctx context.Context) api.FleetStatus {
	s.mu.Lock()
	release, last := s.memory.Release, s.outcome
	s.mu.Unlock()
	status := api.FleetStatus{
		Format: plan.Format, Group: s.options.Settings.Group, Device: s.options.Settings.Device,
		Version: s.options.Version, Architecture: runtime.GOARCH, Release: release.ID, Revision: release.Revision,
		State: api.FleetConverged, Packages: []api.FleetPackage{},
	}
	status.Hostname, _ = os.Hostname()
	switch {
	case release.ID == "":
		status.State = api.FleetUnplanned
	case last.release != release.ID:
		status.State = api.FleetWorking
	case len(last.failures) > 0:
		status.State, status.Failures = api.FleetFailed, map[string]string{}
		for _, item := range firstOf(slices.Sorted(maps.Keys(last.failures)), maxReportedProblems) {
			status.Failures[item] = shortened(last.failures[item])
		}
	// The wait is over, so a rollout's timeout has to run from here.
	case strings.HasSuffix(last.waiting, plan.WaitsForWindow) && s.options.WindowIsOpen(ctx):
		status.State = api.FleetWorking
	case last.waiting != "":
		status.State, status.Message = api.FleetWorking, shortened(last.waiting)
	}
	if manager, err := s.options.Snaps(ctx); err == nil {
		describeSnaps(ctx, manager, &status)
	}
	return status
}

func describeSnaps(ctx context.Context, manager Manager, status *api.FleetStatus) {
	installed, _, _ := manager.List(ctx, snapops.Filter{InstalledOnly: true})
	for _, p := range firstOf(installed, maxReportedSnaps) {
		described := api.FleetPackage{Name: p.Name, Version: p.Version, Channel: p.Channel, Managed: p.ManagedBy != ""}
		if p.Health.State != snapops.HealthOK {
			described.Health = p.Health.State
		}
		if p.Health.State == snapops.HealthFailing && len(status.Unhealthy) < maxReportedProblems {
			described.Reason = shortened(p.Health.Reason)
			status.Unhealthy = firstOf(append(status.Unhealthy, ailing(p)...), maxReportedProblems)
		}
		status.Packages = append(status.Packages, described)
	}
	for _, job := range manager.Jobs() {
		if job.By == jobsBy && job.Status != snapops.JobRunning {
			status.LastResult = job.Summary + ": " + job.Status
			return
		}
	}
}

// ailing names a failing snap's services that are at fault, or else the snap.
func ailing(p snapops.Package) (names []string) {
	for _, service := range p.Services {
		if service.State == "failed" || service.State == "restarting" {
			names = append(names, p.Name+"."+service.Name)
		}
	}
	if names == nil {
		return []string{p.Name}
	}
	return names
}

func firstOf[T any](items []T, limit int) []T { return items[:min(len(items), limit)] }

func shortened(text string) string {
	return strings.ToValidUTF8(text[:min(len(text), maxReportedText)], "")
}
