package agent

import (
	"context"
	"net/http"

	"webdm/agent/client"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/device"
	"webdm/snapops"
)

// DeviceConfig is the settings of the device's facts, power and time.
type DeviceConfig struct {
	Enabled bool `yaml:"enabled"`
}

func (a *app) addDevice() {
	if a.config.Device.Enabled {
		a.add(device.New(device.Options{
			StateDir: a.config.StateDir, Events: a.events, Inhibitor: a.inhibitor,
			Complete: a.completeDevice, OnRename: a.allowHostName,
			CheckIdle: func(ctx context.Context) error { return a.checkIdle(ctx, "wait for it, or ask again with force") },
		}))
	}
}

func (a *app) completeDevice(ctx context.Context, info *client.DeviceInfo) {
	info.Addresses, info.Store, info.DiskLow = lanAddressTexts(), snapops.StoreNone, a.config.diskLow(info.DiskTotal, info.DiskFree)
	if manager, err := a.snaps(ctx); err == nil {
		info.Store = manager.Store(ctx)
		for _, job := range manager.Jobs() {
			info.RebootDue = info.RebootDue || job.RebootDue
		}
	}
}

func (a *app) checkIdle(ctx context.Context, advice string) error {
	if manager, _ := a.snaps(ctx); manager != nil {
		for _, job := range manager.Jobs() {
			if job.Status == snapops.JobRunning && !job.RebootDue && job.Package != "" {
				busy := route.Errorf(http.StatusConflict, string(snapops.KindBusy), "job %s (%s) is running: %s", job.ID, job.Summary, advice)
				busy.Job = job.ID
				return busy
			}
		}
	}
	return nil
}
