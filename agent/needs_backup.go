package agent

import (
	"context"
	"fmt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/services/backup"
)

func (a *app) backupNeeds() backup.Needs {
	return backup.Needs{
		Stores: a.stores, Transfers: a.transfers, Transfer: a.transfer,
		Settings: a.config.settingsText, FitSettings: a.fitSettings, CheckAccess: a.checkAccess, IssueToken: a.issueAdminToken,
		CheckIdle: a.checkIdle("wait for it"), Restart: func() { a.stop(errRestored) },
	}
}

func (a *app) transfers() (names []string) {
	for _, s := range a.services {
		if s.Transfer != nil {
			names = append(names, s.routes.Name)
		}
	}
	return names
}

func (a *app) transfer(ctx context.Context, name string) (*service.Transfer, error) {
	for _, s := range a.services {
		if s.routes.Name != name || s.Transfer == nil {
			continue
		}
		if err := s.ready(ctx); err != nil {
			return nil, unavailable(name, err)
		}
		return s.Transfer, nil
	}
	return nil, route.Conflict("the backup has a part for the %q service, which is not running here: switch it on first", name)
}

// checkAccess opens the identity store of a state that is about to be restored.
func (a *app) checkAccess(tree func(name string) string) error {
	definition := auth.Define(nil)
	_, settings := definition.NewSettings()
	staged := supervise(definition.Make(service.Env{StateDir: tree(definition.Claim().Paths[0]), Log: a.log, Origins: a.origins}, settings))
	if err := staged.tryOpen(); err != nil {
		return err
	}
	return staged.Close()
}

func (a *app) issueAdminToken(ctx context.Context, name string) (api.NewToken, error) {
	identities, err := a.accounts(ctx)
	if err != nil {
		return api.NewToken{}, err
	}
	return identities.CreateToken(ctx, name, []string{string(route.Admin)}, 0)
}

// finishRestore carries out a restore that has been decided, and takes up its settings.
func (c *Config) finishRestore() error {
	return backup.Finish(c.StateDir, c.claims(), func(text []byte) error {
		next, err := c.withSettings(text)
		if err == nil {
			err = c.writeSettings(text)
		}
		if err != nil {
			return err
		}
		*c = next
		if snapCommon() == "" {
			return nil
		}
		if err := setSnapOptions(context.Background(), text); err != nil {
			return fmt.Errorf(`the next "snap set webdm" or refresh will undo them: %w`, err)
		}
		return nil
	})
}

// tryFinishRestore lets the agent start whatever comes of the restore, so that its owner can still reach it.
func (c *Config) tryFinishRestore() {
	if err := c.finishRestore(); err != nil {
		c.logger().Error("cannot finish restoring a backup, which the next start tries again", "error", err)
	}
}
