package agent

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"runtime"
	"slices"
	"strings"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/services/data"
	"webdm/agent/internal/services/feed"
	"webdm/agent/internal/services/packages"
	"webdm/agent/internal/services/peers"
	"webdm/agent/internal/services/pinning"
	"webdm/snapops"
)

// deviceData shows the other services to the data API, as its read-only resources.
func (a *app) deviceData() map[string]data.Source {
	return map[string]data.Source{
		"packages": dataFrom(a, packageFacts),
		"services": dataFrom(a, serviceFacts),
		"jobs":     dataFrom(a, jobFacts),
		"devices":  a.deviceFacts,
		"pilets":   dataFrom(a, piletFacts),
		"pins":     dataFrom(a, pinFacts),
	}
}

// dataFrom lists nothing for a service that is switched off.
func dataFrom[T service.Service](a *app, list func(context.Context, T) ([]data.Facts, error)) data.Source {
	return func(ctx context.Context) ([]data.Facts, error) {
		source, err := opened[T](ctx, a)
		switch {
		case errors.Is(err, errSwitchedOff):
			return nil, nil
		case err != nil:
			return nil, unavailable(source.Routes().Name, err)
		}
		return list(ctx, source)
	}
}

// localPackages are those installed, in the catalogue or being installed. A query never waits for the store.
func localPackages(ctx context.Context, manager *snapops.Manager) ([]snapops.Package, error) {
	installed, _, err := manager.List(ctx, snapops.Filter{InstalledOnly: true})
	if err != nil {
		return nil, packages.Explain(err)
	}
	names := map[string]bool{}
	for _, p := range installed {
		names[p.Name] = true
	}
	for _, file := range manager.Catalog() {
		names[file.Name] = true
	}
	for _, job := range manager.Jobs() {
		names[job.Package] = true
	}
	var local []snapops.Package
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if p, known := manager.Local(name); known {
			local = append(local, p)
		}
	}
	return local, nil
}

func packageFacts(ctx context.Context, source *packages.Service) (all []data.Facts, err error) {
	local, err := localPackages(ctx, source.Manager())
	for _, p := range local {
		all = append(all, data.Facts{
			"name": p.Name, "title": cmp.Or(p.Title, p.Name), "version": p.Version, "status": p.Status, "type": p.Type, "snapType": p.SnapType,
			"installed": p.Revision != "", "updateAvailable": p.UpdateAvailable, "updateVersion": p.UpdateVersion, "versions": p.Versions,
			"revision": p.Revision, "channel": p.Channel, "vendor": p.Vendor, "confinement": p.Confinement, "size": unlessZero(p.Size),
			"installedAt": p.InstalledAt, "unsigned": p.Unsigned, "disabled": p.Disabled, "held": p.Held, "managedBy": p.ManagedBy,
			"uiPort": unlessZero(p.UIPort), "jobRef": data.RootRef(p.Job), "summary": p.Summary, "description": p.Description, "error": p.Error,
		})
	}
	return all, err
}

func serviceFacts(ctx context.Context, source *packages.Service) (all []data.Facts, err error) {
	installed, _, err := source.Manager().List(ctx, snapops.Filter{InstalledOnly: true})
	for _, p := range installed {
		for _, daemon := range p.Services {
			all = append(all, data.Facts{
				"name": p.Name + "_" + daemon.Name, "title": daemon.Name, "packageRef": data.RootRef(p.Name),
				"state": daemon.State, "restarts": daemon.Restarts, "memory": unlessZero(daemon.Memory),
			})
		}
	}
	return all, packages.Explain(err)
}

func jobFacts(_ context.Context, source *packages.Service) (all []data.Facts, _ error) {
	jobs, parents := source.Manager().Jobs(), map[string]string{}
	for _, job := range jobs {
		for _, result := range job.Results {
			parents[result.Job] = job.ID
		}
	}
	for _, job := range jobs {
		all = append(all, data.Facts{
			"name": job.ID, "summary": job.Summary, "kind": job.Kind, "status": job.Status, "packageRef": data.RootRef(job.Package),
			"version": job.Version, "progress": job.Progress, "createdAt": job.CreatedAt, "createdBy": job.By, "endedAt": job.EndedAt,
			"rolledBack": job.RolledBack, "parentRef": data.RootRef(parents[job.ID]), "message": job.Message, "error": job.Error,
		})
	}
	return all, nil
}

// deviceFacts puts this device first, where no other can take its ref.
func (a *app) deviceFacts(ctx context.Context) ([]data.Facts, error) {
	others, err := dataFrom(a, peerFacts)(ctx)
	return append([]data.Facts{{
		"name": "self", "host": a.name(), "self": true, "port": a.address.Port, "deviceId": a.deviceID, "version": version, "architecture": runtime.GOARCH,
	}}, others...), err
}

func peerFacts(_ context.Context, source *peers.Service) (all []data.Facts, _ error) {
	for _, peer := range source.Devices() {
		all = append(all, data.Facts{
			"name": strings.TrimSuffix(peer.Name, ".local"), "host": peer.Name, "self": false, "port": peer.Port, "addresses": peer.Addresses,
			"deviceId": peer.ID, "version": peer.Version, "architecture": peer.Architecture,
		})
	}
	return all, nil
}

func piletFacts(_ context.Context, source *feed.Service) (all []data.Facts, err error) {
	pilets, err := source.Pilets()
	for _, pilet := range pilets {
		all = append(all, data.Facts{
			"name": pilet.Feed + "_" + pilet.Name, "title": pilet.Name, "feed": pilet.Feed, "version": pilet.Version, "enabled": pilet.Enabled,
			"pinned": pilet.Pinned, "mirrored": pilet.Mirrored, "complete": pilet.Complete, "spec": pilet.Spec, "size": pilet.Size,
			"versionCount": pilet.VersionCount, "createdAt": pilet.CreatedAt, "updatedAt": pilet.UpdatedAt,
		})
	}
	return all, err
}

func pinFacts(_ context.Context, source *pinning.Service) (all []data.Facts, _ error) {
	for _, pin := range source.Pins() {
		// Refs end up in URLs and logs, and the whole key is a secret.
		const keyDigits = 16
		all = append(all, data.Facts{
			"name": strings.TrimSuffix(pin.Key[:keyDigits]+"_"+pin.Account, "_"), "title": pin.Title, "siteName": pin.Name, "account": pin.Account,
			"state": pin.State, "version": pin.Version, "files": pin.Files, "size": pin.Bytes, "diskUsage": pin.DiskUsage, "peers": len(pin.Peers),
			"domains": pin.Domains, "createdAt": pin.CreatedAt, "url": pin.URL, "description": pin.Description,
		})
	}
	return all, nil
}

// unlessZero leaves a number unset where zero means that it is not known.
func unlessZero[T int | int64](number T) any {
	if number == 0 {
		return nil
	}
	return number
}
