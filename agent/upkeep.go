package agent

import (
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"webdm/agent/client"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/backup"
	"webdm/discovery"
	"webdm/snapops"
)

func (a *app) addBackup() {
	a.add(backup.New(backup.Options{
		StateDir: a.config.StateDir, Version: version, Skip: a.isUnfinishedJob,
		CheckIdle: func(r *http.Request) error { return a.checkIdle(r.Context(), "wait for it") },
		Restart:   func() { a.stop(errRestored) },
	}))
}

// isUnfinishedJob keeps a restore from resuming work that belongs to another snapd, or has long ended.
func (a *app) isUnfinishedJob(path string) bool {
	if filepath.Dir(path) != filepath.Join(a.dir("packages"), "jobs") {
		return false
	}
	var job snapops.Job
	text, err := os.ReadFile(path)
	return err != nil || json.Unmarshal(text, &job) != nil || job.Status == snapops.JobRunning
}

// Diagnose checks what can be checked while no agent answers, which failed with cause.
// A running agent has Client.Doctor.
func Diagnose(ctx context.Context, config Config, cause error) []client.Finding {
	if err := config.normalise(); err != nil {
		return []client.Finding{{Check: "settings", Message: err.Error(), Fix: "correct the setting"}}
	}
	return append(doctor.Stopped(config.Listen, cause), checkMachine(ctx, config, time.Time{})...)
}

func checkMachine(ctx context.Context, config Config, callersTime time.Time) (findings []client.Finding) {
	if snapCommon() != "" {
		findings = doctor.Plugs(ctx)
	}
	if config.MDNS.Enabled {
		findings = append(findings, doctor.Multicast())
	}
	if total, free, err := storage.Space(config.StateDir); err == nil {
		findings = append(findings, doctor.Disk(free, config.diskLow(total, free)))
	}
	return append(findings, doctor.Clock(time.Now(), callersTime))
}

func (c *Config) diskLow(total, free int64) bool {
	return total > 0 && free < max(int64(c.DiskReserve), min(total/20, 1<<30))
}

func (a *app) getDoctor(w http.ResponseWriter, r *http.Request) error {
	var callersTime time.Time
	if text := r.URL.Query().Get("now"); text != "" && callersTime.UnmarshalText([]byte(text)) != nil {
		return route.BadRequest("now must be a time such as 2030-01-31T12:00:00Z, not %q", text)
	}
	ctx, failures := r.Context(), map[string]error{}
	for _, service := range a.services {
		if err := service.ready(ctx); err != nil {
			failures[service.routes.Name] = err
		}
	}
	findings := append(doctor.Services(failures), checkMachine(ctx, a.config, callersTime)...)
	if a.config.MDNS.Enabled {
		findings = append(findings, doctor.Name(ctx, a.name(), lanAddressTexts(), discovery.Resolve))
	}
	if manager, err := a.snaps(ctx); err == nil {
		if _, _, err := manager.List(ctx, snapops.Filter{InstalledOnly: true}); err != nil {
			findings = append(findings, client.Finding{Check: "engine", Message: err.Error(), Fix: `see "systemctl status snapd"`})
		}
		findings = append(findings, doctor.Store(manager.Store(ctx)))
	}
	return route.JSON(w, http.StatusOK, findings)
}
