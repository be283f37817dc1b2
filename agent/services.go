package agent

import (
	"errors"
	"slices"
	"time"

	"webdm/agent/internal/platform/audit"
	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/identity"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
	"webdm/agent/internal/services/backup"
	"webdm/agent/internal/services/data"
	"webdm/agent/internal/services/device"
	"webdm/agent/internal/services/disk"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/fleet"
	"webdm/agent/internal/services/network"
	"webdm/agent/internal/services/notify"
	"webdm/agent/internal/services/packages"
	"webdm/agent/internal/services/peers"
	"webdm/agent/internal/services/pinning"
	"webdm/agent/internal/services/reach"
	"webdm/agent/internal/services/screen"
	"webdm/agent/internal/services/sharing"
	"webdm/agent/internal/services/underlay"
	"webdm/agent/internal/services/updates"
	"webdm/agent/internal/services/uploads"
	"webdm/agent/internal/services/usb"
)

// definitions is the list of services. They open together, and close in the reverse of this order.
// It is also read for the settings, before there is an agent, so what a service needs is handed over as
// functions that are called later.
func (a *app) definitions() []service.Definition {
	return append([]service.Definition{
		auth.Define(a.releaseAccount),
		audit.Define(),
		reach.Define(a.reachNeeds()),
		uploads.Define(),
		identity.Define(a.identityNeeds()),
		backup.Define(a.backupNeeds()),
		packages.Define(a.packagesNeeds()),
		device.Define(a.deviceNeeds()),
		peers.Define(a.peersNeeds()),
		feed.Define(a.feedNeeds()),
		screen.Define(a.screenNeeds()),
		pinning.Define(a.pinningNeeds()),
		underlay.Define(),
		data.Define(data.Needs{Accounts: dataAccounts{a}, Device: a.deviceData()}),
		fleet.Define(a.fleetNeeds()),
		updates.Define(a.updatesNeeds()),
		disk.Define(a.diskNeeds()),
		usb.Define(a.usbNeeds()),
		sharing.Define(a.sharingNeeds()),
		network.Define(),
		notify.Define(a.notifyNeeds()),
	}, a.config.added...)
}

func (a *app) makeServices() {
	env := service.Env{
		StateDir: a.config.StateDir, Version: version, DeviceID: a.deviceID,
		Address: a.address, PublicURL: a.config.PublicURL, Origins: a.origins, Log: a.log, Events: a.events,
		Proxy:   a.proxy,
		Reserve: storage.Reserve{Dir: a.config.StateDir, Bytes: int64(a.config.DiskReserve)},
		Audit:   func(who, what string) { a.audit(who, "", what) },

		AuditContent: func(who, what string) { a.auditAs(route.AuditContent, who, "", what) },
	}
	if env.Clock = a.config.clock; env.Clock == nil {
		env.Clock = systemClock{born: time.Now()}
	}
	for definition, settings := range a.config.sections(a.definitions()) {
		if made := supervise(definition.Make(env, settings)); made.Enabled {
			a.services = append(a.services, made)
		} else {
			a.switchedOff = append(a.switchedOff, made)
		}
	}
}

// definitions is the list of services, for what they declare without an agent.
func (c *Config) definitions() []service.Definition { return (&app{config: *c}).definitions() }

// ownFiles is the part of the state directory that belongs to the agent itself, and to no service.
var ownFiles = storage.Files{Paths: []string{"device-id", "tls"}, Identity: []string{"device-id", "tls"}}

// claims lists the agent's and each service's part of the state directory.
func (c *Config) claims() []storage.Files {
	claims := []storage.Files{ownFiles}
	for _, definition := range c.definitions() {
		claims = append(claims, definition.Claim())
	}
	return claims
}

func (a *app) stores() []storage.Store {
	stores := []storage.Store{{Files: ownFiles, Snapshot: func(into *storage.Snapshot) (err error) {
		for _, name := range ownFiles.Paths {
			err = errors.Join(err, into.Link(name))
		}
		return err
	}}}
	for _, s := range slices.Concat(a.services, a.switchedOff) {
		stores = append(stores, s.Store)
	}
	return stores
}
