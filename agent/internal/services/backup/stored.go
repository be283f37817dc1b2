package backup

import (
	"context"
	"net/http"
	"slices"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/backup/target"
	"webdm/agent/internal/services/backup/vault"
)

// maxDistrusted bounds the plan's size. With more damage than that, it takes several checks and backups to mend a target.
const maxDistrusted = 5000

var errNoTarget = route.Conflict(`there is no target for backups: set one with "webdm backups target", or on the page`)

// withVault opens the source, in which the device's own target and key stand in for what is not given.
func (s *Service) withVault(ctx context.Context, source api.BackupSource, work func(*vault.Vault) error) error {
	stored, err := s.storedPlan()
	switch {
	case source.Target != nil:
		err = target.Tidy(source.Target)
	case err == nil && stored.Target == nil:
		err = errNoTarget
	default:
		source.Target = stored.Target
	}
	if err != nil {
		return err
	}
	key, err := vault.ParsePublicKey(stored.PublicKey)
	if source.RecoveryKey != "" {
		key, err = vault.ParseRecoveryKey(source.RecoveryKey)
	} else if err != nil {
		err = route.BadRequest("give the recovery key, which finds the backups on the target")
	}
	if err != nil {
		return err
	}
	place, err := target.Open(ctx, *source.Target, s.settings.Timeout, s.env.Proxy)
	if err != nil {
		return err
	}
	defer place.Close()
	opened, err := vault.Open(ctx, place, key)
	if err != nil {
		return err
	}
	return work(opened)
}

// withSource is withVault for the source in a request's body.
func (s *Service) withSource(r *http.Request, work func(*vault.Vault) error) error {
	var source api.BackupSource
	if err := route.ReadJSON(r, &source); err != nil {
		return err
	}
	return s.withVault(r.Context(), source, work)
}

func (s *Service) list(w http.ResponseWriter, r *http.Request) error {
	return s.withSource(r, func(v *vault.Vault) error {
		backups, err := v.List(r.Context())
		if err != nil {
			return err
		}
		return route.JSON(w, http.StatusOK, backups)
	})
}

func (s *Service) verify(w http.ResponseWriter, r *http.Request) error {
	return s.withSource(r, func(v *vault.Vault) error {
		check, unsound, err := v.Verify(r.Context(), r.PathValue("id"))
		if len(unsound) > 0 {
			s.distrust(unsound, err)
		}
		if err != nil {
			return err
		}
		return route.JSON(w, http.StatusOK, check)
	})
}

// distrust has the next backup send those pieces again. They stay on the target, in case the fault was in the reading.
func (s *Service) distrust(pieces []string, cause error) {
	err := s.update(func(p *plan) error {
		known := slices.DeleteFunc(slices.Clone(p.Distrusted), func(name string) bool { return slices.Contains(pieces, name) })
		p.Distrusted = append(known, pieces...)
		p.Distrusted, p.Warning = p.Distrusted[max(0, len(p.Distrusted)-maxDistrusted):], cause.Error()
		return nil
	})
	if err != nil {
		s.env.Log.Warn("cannot store which pieces of a backup are damaged", "error", err)
	}
}

func (s *Service) restoreStored(w http.ResponseWriter, r *http.Request) error {
	options, err := s.restoreOptions(r)
	if err != nil {
		return err
	}
	return s.withSource(r, func(v *vault.Vault) error {
		stream, found, err := v.Read(r.Context(), r.PathValue("id"))
		if err != nil {
			return err
		}
		options.source = "the backup " + found.ID
		return s.restoreFrom(w, r, stream, options)
	})
}
