package backup

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/backup/schedule"
	"webdm/agent/internal/services/backup/swap"
	"webdm/agent/internal/services/backup/target"
	"webdm/agent/internal/services/backup/vault"
	"webdm/snapops/atomicfile"
)

const (
	planName   = "plan.json"
	planFormat = 1

	day                = 24 * 60 * 60
	minEvery, maxEvery = 60, 366 * day
	maxKeep            = 1000
)

// plan is what the service stores. It holds the target's secrets, and the public half of the key.
type plan struct {
	Format    int               `json:"format"`
	Target    *api.BackupTarget `json:"target,omitempty"`
	PublicKey string            `json:"public_key,omitempty"`
	Every     api.Seconds       `json:"every"`
	Keep      int               `json:"keep"`
	selection

	Began    time.Time         `json:"began,omitzero"`
	LastGood *api.StoredBackup `json:"last_good,omitempty"`
	Error    string            `json:"error,omitempty"`
	Warning  string            `json:"warning,omitempty"`
	// Distrusted names the pieces on the target that a check found damaged.
	Distrusted []string `json:"distrusted,omitempty"`
}

func loadPlan(dir string) (plan, error) {
	fresh := plan{Format: planFormat, Every: day, Keep: 7}
	text, err := os.ReadFile(filepath.Join(dir, planName))
	if errors.Is(err, fs.ErrNotExist) {
		return fresh, nil
	}
	var stored plan
	if err == nil && (json.Unmarshal(text, &stored) != nil || stored.Keep < 1) {
		err = errors.New("it is damaged: set the target again, with its recovery key")
	}
	if stored.Format > planFormat {
		err = fmt.Errorf("it has format %d, and this webdm knows only %d: install a newer webdm", stored.Format, planFormat)
	}
	if err != nil {
		return fresh, route.Unavailable("cannot use the plan for backups in %s: %v", dir, err)
	}
	return stored, nil
}

// savePlan stores next, and then makes it the plan. The caller holds the lock.
func (s *Service) savePlan(next plan) error {
	text, _ := json.Marshal(next)
	err := atomicfile.PrepareDir(s.env.Path(folder), 0o700)
	if err == nil {
		err = atomicfile.Write(filepath.Join(s.env.Path(folder), planName), text, 0o600)
	}
	if err == nil {
		s.plan, s.planErr = next, nil
		s.changed()
	}
	return err
}

func (s *Service) storedPlan() (plan, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.plan, s.planErr
}

func (s *Service) now() schedule.Moment {
	return schedule.Moment{Wall: time.Now(), Uptime: max(time.Since(s.started), 1)}
}

// history is for a caller who holds the lock.
func (s *Service) history() schedule.History {
	h := schedule.History{Began: s.began, LastGood: s.lastGood, LastTry: s.lastTry}
	if h.Began.Wall = s.plan.Began; s.plan.LastGood != nil {
		h.LastGood.Wall = s.plan.LastGood.CreatedAt
	}
	if s.plan.Target != nil {
		h.Every = time.Duration(s.plan.Every) * time.Second
	}
	return h
}

// status is the plan without its secrets, and how it is going.
func (s *Service) status() api.BackupPlan {
	s.mu.Lock()
	defer s.mu.Unlock()
	p, history, now := s.plan, s.history(), s.now()
	status := api.BackupPlan{
		Every: p.Every, Keep: p.Keep, SkipSnaps: p.Snaps, SkipFolders: p.Folders, LastGood: p.LastGood,
		Overdue: history.Overdue(now), Error: p.Error, Warning: p.Warning, DownloadError: s.downloadErr,
	}
	if s.planErr != nil {
		status.Error = s.planErr.Error()
	}
	if key, err := vault.ParsePublicKey(p.PublicKey); err == nil && p.Target != nil {
		status.Target, status.HostKey, status.Folder = p.Target.URL, p.Target.HostKey, key.Folder()
	}
	if p.LastGood != nil {
		age, _ := history.LastGood.Age(now)
		status.Age = api.Seconds(age / time.Second)
	}
	if wait, planned := history.Wait(now); planned {
		status.NextIn = new(api.Seconds(wait / time.Second))
	}
	if s.current != nil {
		status.Running = &api.BackupProgress{Read: s.current.progress.Read.Load(), Sent: s.current.progress.Sent.Load()}
	}
	return status
}

func (s *Service) getPlan(w http.ResponseWriter, _ *http.Request) error {
	return route.JSON(w, http.StatusOK, s.status())
}

// update changes the plan, unless it cannot be read.
func (s *Service) update(change func(*plan) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.plan
	if err := errors.Join(s.planErr, change(&next)); err != nil {
		return err
	}
	return s.savePlan(next)
}

func (s *Service) changePlan(w http.ResponseWriter, r *http.Request) error {
	var change api.BackupPlanChange
	if err := route.ReadJSON(r, &change); err != nil {
		return err
	}
	err := s.update(func(p *plan) error {
		setIfGiven(&p.Every, change.Every)
		setIfGiven(&p.Keep, change.Keep)
		setIfGiven(&p.Snaps, change.SkipSnaps)
		setIfGiven(&p.Folders, change.SkipFolders)
		if p.Every != 0 && (p.Every < minEvery || p.Every > maxEvery) {
			return route.BadRequest("the time between backups has to be from a minute to 366 days, or 0 for none")
		}
		if p.Keep < 1 || p.Keep > maxKeep {
			return route.BadRequest("keep from 1 to %d backups", maxKeep)
		}
		return s.tidy(&p.selection)
	})
	if err != nil {
		return err
	}
	return s.getPlan(w, r)
}

func setIfGiven[T any](field, given *T) {
	if given != nil {
		*field = *given
	}
}

func (s *Service) setTarget(w http.ResponseWriter, r *http.Request) error {
	var request api.BackupTargetRequest
	if err := route.ReadJSON(r, &request); err != nil {
		return err
	}
	key, recoveryKey, err := s.keyFor(request)
	if err == nil {
		err = s.checkPlace(&request.Target)
	}
	if err != nil {
		return err
	}
	place, err := target.Open(r.Context(), request.Target, s.settings.Timeout, s.env.Proxy)
	if err != nil {
		return err
	}
	defer place.Close()
	if err := vault.Create(r.Context(), place, key); err != nil {
		return err
	}
	if err := s.adopt(&request.Target, key.Public()); err != nil {
		return err
	}
	route.Describe(r, "set the target for backups to "+request.Target.URL)
	status := s.status()
	status.RecoveryKey = recoveryKey
	w.Header().Set("Cache-Control", "no-store")
	return route.JSON(w, http.StatusOK, status)
}

// keyFor gives the recovery key as text only if it is new.
func (s *Service) keyFor(request api.BackupTargetRequest) (key vault.Key, recoveryKey string, err error) {
	stored, _ := s.storedPlan()
	switch {
	case request.RecoveryKey != "" && request.NewKey:
		err = route.BadRequest("either give a recovery key or ask for a new one")
	case request.RecoveryKey != "":
		key, err = vault.ParseRecoveryKey(request.RecoveryKey)
	case request.NewKey || stored.PublicKey == "":
		return vault.NewKey()
	default:
		key, err = vault.ParsePublicKey(stored.PublicKey)
	}
	return key, "", err
}

func (s *Service) checkPlace(place *api.BackupTarget) error {
	if err := target.Tidy(place); err != nil || !target.IsFolder(*place) {
		return err
	}
	// A layout that stops a restore is no reason to refuse a target.
	folders, err := swap.Folders(s.env.StateDir, layoutOf(s.claims()).Local)
	if len(folders) == 0 {
		return err
	}
	return target.CheckFolder(*place, folders)
}

// adopt makes a place the target, or none. What is known of earlier backups lasts only if they are still in reach.
func (s *Service) adopt(place *api.BackupTarget, publicKey string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.plan
	same := place != nil && next.Target != nil && next.Target.URL == place.URL && next.PublicKey == publicKey
	if next.Target, next.PublicKey, next.Error, next.Warning = place, publicKey, "", ""; !same {
		next.Began, next.LastGood, next.Distrusted = time.Now().UTC(), nil, nil
	}
	if err := s.savePlan(next); err != nil {
		return err
	}
	if s.lastTry = (schedule.Moment{}); !same {
		s.began, s.lastGood = s.now(), schedule.Moment{}
	}
	return nil
}

func (s *Service) removeTarget(w http.ResponseWriter, _ *http.Request) error {
	return route.NoContent(w, s.adopt(nil, ""))
}
