package agent

import (
	"context"
	"net/http"
	"slices"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/doctor"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

// Diagnose checks what can be checked while no agent answers, which failed with cause.
// Each result is a client.Finding. A running agent has Client.Doctor.
func Diagnose(ctx context.Context, config Config, cause error) []api.Finding {
	if err := config.normalise(); err != nil {
		return []api.Finding{{Check: "settings", Message: err.Error(), Fix: "correct the setting"}}
	}
	return append(doctor.Stopped(config.Listen, cause), checkMachine(ctx, config, time.Time{}, func() map[string]int64 { return nil })...)
}

func checkMachine(ctx context.Context, config Config, callersTime time.Time, diskUses func() map[string]int64) (findings []api.Finding) {
	if snapCommon() != "" {
		findings = doctor.Plugs(ctx)
	}
	for definition, settings := range config.sections(config.definitions()) {
		findings = append(findings, definition.Diagnose(settings)...)
	}
	if total, free, err := storage.Space(config.StateDir); err == nil {
		findings = append(findings, doctor.Disk(free, config.diskLow(total, free), diskUses))
	}
	return append(findings, doctor.Clock(time.Now(), callersTime))
}

func (c *Config) diskLow(total, free int64) bool {
	return total > 0 && free < max(int64(c.DiskReserve), min(total/20, 1<<30))
}

// diskUses gives the bytes that each service keeps, also one that is switched off.
func (a *app) diskUses() map[string]int64 { return a.diskUsesExcept("") }

func (a *app) diskUsesExcept(name string) map[string]int64 {
	uses := map[string]int64{}
	for _, service := range slices.Concat(a.services, a.switchedOff) {
		if service.routes.Name != name {
			uses[service.routes.Name] = service.Store.Files.DiskUse(a.config.StateDir)
		}
	}
	return uses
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
	findings := append(doctor.Services(failures), checkMachine(ctx, a.config, callersTime, a.diskUses)...)
	for _, service := range a.services {
		if failures[service.routes.Name] == nil {
			findings = append(findings, service.Check(ctx)...)
		}
	}
	return route.JSON(w, http.StatusOK, findings)
}
