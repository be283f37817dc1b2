package agent

import (
	"context"
	"net/http"

	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/disk"
	"webdm/agent/internal/services/packages"
	"webdm/snapops"
)

func (a *app) packagesNeeds() packages.Needs {
	return packages.Needs{Engine: a.config.Engine, Runner: a.config.Runner, OnWork: a.inhibitor.Set, OnChange: a.snapsChanged, Allow: a.allowUpdate, OnUpload: a.noteUploads}
}

func (a *app) noteUploads(ctx context.Context, added, catalog []snapops.CatalogFile) {
	if cleaner, err := opened[*disk.Service](ctx, a); err == nil {
		cleaner.NoteUploads(added, catalog)
	}
}

// checkIdle refuses, with that advice, while a snap is being changed.
func (a *app) checkIdle(advice string) func(context.Context) error {
	return func(ctx context.Context) error {
		if snaps, err := opened[*packages.Service](ctx, a); err == nil {
			if err := snaps.CheckIdle(advice); err != nil {
				return err
			}
		}
		// This is the last check before a restore or a reboot, which have no transaction to confirm.
		return route.Confirm(ctx)
	}
}

// snaps gives the manager, or why it cannot be used.
func (a *app) snaps(ctx context.Context) (*snapops.Manager, error) {
	service, err := needed[*packages.Service](ctx, a, "packages")
	if err != nil {
		return nil, err
	}
	return service.Manager(), nil
}

func (a *app) engine(ctx context.Context) (name string, features []string) {
	manager, err := a.snaps(ctx)
	if err != nil {
		return "", []string{}
	}
	return manager.Engine(), manager.Features()
}

// listPackages serves the list at /, where the specification's example asks for it.
func (a *app) listPackages(w http.ResponseWriter, r *http.Request) error {
	if err := route.Require(r, route.Read); err != nil {
		return err
	}
	if _, err := a.snaps(r.Context()); err != nil {
		return err
	}
	service, _ := opened[*packages.Service](r.Context(), a)
	return packages.Explain(service.List(w, r))
}
