package agent

import (
	"context"

	"webdm/agent/internal/api"
	"webdm/agent/internal/services/device"
	"webdm/snapops"
)

func (a *app) deviceNeeds() device.Needs {
	return device.Needs{
		Inhibitor: a.inhibitor, Complete: a.completeDevice, OnRename: a.allowHostName,
		CheckIdle: a.checkIdle("wait for it, or ask again with force"),
	}
}

func (a *app) completeDevice(ctx context.Context, info *api.DeviceInfo) {
	info.Addresses, info.Store, info.DiskLow = lanAddressTexts(), snapops.StoreNone, a.config.diskLow(info.DiskTotal, info.DiskFree)
	if manager, err := a.snaps(ctx); err == nil {
		info.Store = manager.Store(ctx)
		for _, job := range manager.Jobs() {
			info.RebootDue = info.RebootDue || job.RebootDue
		}
	}
}
