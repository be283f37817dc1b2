package agent

import (
	"net/http"
	"os"
	"runtime"

	"github.com/VictoriaMetrics/metrics"

	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/internal/confined"
)

// getMetrics reads everything when asked, so that a device nobody scrapes pays nothing.
func (a *app) getMetrics(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	to := service.Metrics{To: w}
	to.Gauge(1, "webdm_build_info{version=%q,architecture=%q}", version, runtime.GOARCH)
	for _, s := range a.services {
		to.Flag(s.failure() == nil, "webdm_service_up{service=%q}", s.routes.Name)
	}
	for _, count := range a.dispatcher.Counts() {
		to.Counter(count.Requests, "webdm_requests_total{service=%q,outcome=%q}", count.Service, count.Outcome)
	}
	if total, free, err := storage.Space(a.config.StateDir); err == nil {
		to.Gauge(total, "webdm_disk_total_bytes")
		to.Gauge(free, "webdm_disk_free_bytes")
	}
	for _, s := range a.services {
		if s.ready(r.Context()) == nil {
			s.Metrics(r.Context(), to)
		}
	}
	metrics.WriteProcessMetrics(w)
	if !confined.Is() {
		footprint.WritePressure(w, os.DirFS("/"))
	}
	return nil
}
