package agent

import (
	"fmt"
	"io"
	"net/http"
	"runtime"

	"github.com/VictoriaMetrics/metrics"

	"webdm/agent/internal/platform/storage"
	"webdm/snapops"
)

// getMetrics reads everything when asked, so that a device nobody scrapes pays nothing.
func (a *app) getMetrics(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	gauge(w, 1, "webdm_build_info{version=%q,architecture=%q}", version, runtime.GOARCH)
	for _, service := range a.services {
		gauge(w, oneIf(service.failure() == nil), "webdm_service_up{service=%q}", service.routes.Name)
	}
	for _, count := range a.dispatcher.Counts() {
		metrics.WriteCounterUint64(w, fmt.Sprintf("webdm_requests_total{service=%q,outcome=%q}", count.Service, count.Outcome), count.Requests)
	}
	if total, free, err := storage.Space(a.config.StateDir); err == nil {
		gauge(w, total, "webdm_disk_total_bytes")
		gauge(w, free, "webdm_disk_free_bytes")
	}
	if manager, err := a.snaps(r.Context()); err == nil {
		if installed, _, err := manager.List(r.Context(), snapops.Filter{InstalledOnly: true}); err == nil {
			writeSnapMetrics(w, installed, manager.Jobs())
		}
	}
	metrics.WriteProcessMetrics(w)
	return nil
}

func writeSnapMetrics(w io.Writer, installed []snapops.Package, jobs []snapops.Job) {
	var updates int64
	for _, p := range installed {
		updates += oneIf(p.UpdateAvailable)
		for _, service := range p.Services {
			gauge(w, oneIf(service.State == "running"), "webdm_snap_service_up{snap=%q,service=%q}", p.Name, service.Name)
			gauge(w, int64(service.Restarts), "webdm_snap_service_restarts{snap=%q,service=%q}", p.Name, service.Name)
		}
	}
	gauge(w, int64(len(installed)), "webdm_snaps_installed")
	gauge(w, updates, "webdm_snap_updates_available")
	for _, status := range []string{snapops.JobRunning, snapops.JobDone, snapops.JobFailed, snapops.JobCancelled} {
		var count int64
		for _, job := range jobs {
			count += oneIf(job.Status == status)
		}
		gauge(w, count, "webdm_jobs{status=%q}", status)
	}
}

func gauge(w io.Writer, value int64, format string, labels ...any) {
	metrics.WriteGaugeUint64(w, fmt.Sprintf(format, labels...), uint64(value))
}

func oneIf(condition bool) int64 {
	if condition {
		return 1
	}
	return 0
}
