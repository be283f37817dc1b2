package backup

import (
	"context"
	"fmt"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/service"
)

// check says nothing of a device whose owner has set no target. Its findings need only the read scope, so they quote no error.
func (s *Service) check(context.Context) (findings []api.Finding) {
	const name, fix = "backups", `see "webdm backups status", mend what it reports, and run "webdm backups run"`
	status, last := s.status(), "there is no good backup yet"
	if status.LastGood != nil {
		last = "the last good backup is " + spellAge(status.Age) + " old"
	}
	switch {
	case status.Overdue:
		findings = append(findings, doctor.Unwell(name, fix, "a backup is overdue: %s", last))
	case status.Error != "":
		findings = append(findings, doctor.Unwell(name, fix, "the last attempt at a backup failed, and %s", last))
	case status.Warning != "":
		findings = append(findings, doctor.Unwell(name, fix, "something is wrong on the target, and %s", last))
	case status.Target != "":
		findings = append(findings, doctor.Well(name, "%s", last))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.restore != nil && s.restore.State != api.RestoreSwapping && len(s.restore.Swap.Pending) > 0 {
		findings = append(findings, doctor.Unwell(name, "mount their disks, and restart webdm", "a restore waits for these folders of the state directory: %q", s.restore.Swap.Pending))
	}
	return findings
}

// alerts waits for the retries, which come every hour, since one failure is mostly a passing outage.
func (s *Service) alerts(context.Context) ([]service.Alert, error) {
	if status := s.status(); status.Error == "" && !status.Overdue {
		return nil, nil
	}
	return []service.Alert{{
		Key: "failing", Kind: "backup-failing", Title: "Backups keep failing", Text: `"webdm backups status" says why.`,
		Problem: true, Over: "Backups work again", Delay: 3 * time.Hour,
	}}, nil
}

func spellAge(age api.Seconds) string {
	switch length := time.Duration(age) * time.Second; {
	case age >= 2*day:
		return fmt.Sprint(age/day, " days")
	case length >= 2*time.Hour:
		return fmt.Sprint(int(length.Hours()), " hours")
	default:
		return fmt.Sprint(int(length.Minutes()), " min")
	}
}

func (s *Service) metrics(_ context.Context, to service.Metrics) {
	status := s.status()
	if status.Target == "" {
		return
	}
	to.Flag(status.Running != nil, "webdm_backup_running")
	to.Flag(status.Error != "", "webdm_backup_failed")
	to.Flag(status.Overdue, "webdm_backup_overdue")
	if status.LastGood != nil {
		to.Gauge(int64(status.Age), "webdm_backup_age_seconds")
		to.Gauge(status.LastGood.Size, "webdm_backup_size_bytes")
		to.Gauge(status.LastGood.Sent, "webdm_backup_sent_bytes")
	}
}
