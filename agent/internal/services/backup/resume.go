package backup

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
	"webdm/internal/await"
)

const (
	importRetry = 2 * time.Second
	// ticketLife counts from the agent's start, since a new device may not know the date.
	ticketLife = time.Hour
)

// lastRestore gives a copy of the record, which is empty if there is none.
func (s *Service) lastRestore() (last record) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.restore != nil {
		last = *s.restore
	}
	return last
}

// isRestarting reports whether this run has decided on a restore, which the next run carries out.
func (s *Service) isRestarting() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.decided
}

// amend changes the record of that restore, unless another has taken its place.
func (s *Service) amend(id string, change func(*record)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.restore == nil || s.restore.ID != id {
		return
	}
	change(s.restore)
	if err := s.restore.save(s.env.Path(restoreDir)); err != nil {
		s.env.Log.Warn("cannot store how far the restore has come, so the next start repeats a step", "error", err)
	}
	s.changed()
}

// resume does the part of a restore that needs open services.
func (s *Service) resume() {
	last := s.lastRestore()
	finished := last.ID == "" || last.State == api.RestoreSwapping
	if !finished && !last.Audited {
		what := "started from a restored backup: " + last.Source
		if last.State == api.RestoreFailed {
			what = "could not restore " + last.Source + ", and kept the old state"
		}
		s.env.Audit(last.By, what)
		s.amend(last.ID, func(r *record) { r.Audited = true })
	}
	finished = finished || s.importAll(last.ID)
	close(s.resumed)
	for !finished && await.Sleep(s.ctx, importRetry) {
		finished = s.importAll(last.ID)
	}
	if last.TicketHash != nil && await.Sleep(s.ctx, ticketLife-time.Since(s.started)) {
		s.amend(last.ID, func(r *record) { r.TicketHash = nil })
	}
}

// importAll hands each export to its service. It reports false while one of those is not ready.
func (s *Service) importAll(id string) (finished bool) {
	if s.busy.Take(s.ctx) != nil {
		return false
	}
	defer s.busy.Release()
	last, dir := s.lastRestore(), s.env.Path(restoreDir)
	if last.ID != id {
		return true
	}
	for _, name := range last.Imports {
		var job, failure string
		if last.State == api.RestoreImporting {
			var err error
			job, err = s.startImport(s.ctx, name, last.importRequest(dir, name, ""))
			// After a boot, snapd may take minutes longer to start than the agent.
			refusal, _ := errors.AsType[*route.Error](err)
			notYet := refusal != nil && refusal.Kind == route.KindUnavailable && slices.Contains(s.needs.Transfers(), name)
			switch {
			case err != nil && s.ctx.Err() != nil:
				return false
			case notYet:
				if last.Error != err.Error() {
					s.amend(id, func(r *record) { r.Error = err.Error() })
				}
				return false
			case err != nil:
				failure = "the state was restored, but not the part of the " + name + " service: " + err.Error()
			}
		}
		s.amend(id, func(r *record) {
			if r.Imports = r.Imports[1:]; job != "" {
				r.Jobs = append(r.Jobs, job)
			}
			if failure != "" {
				r.Failures = append(r.Failures, failure)
			}
		})
	}
	exports, _ := filepath.Glob(exportPath(dir, "*"))
	for _, path := range exports {
		_ = os.Remove(path) // The next start tries again.
	}
	if last.State == api.RestoreImporting {
		s.amend(id, func(r *record) {
			if r.State, r.Error = api.RestoreDone, strings.Join(r.Failures, "; "); r.Error != "" {
				r.State = api.RestoreFailed
			}
		})
	}
	return true
}

func (s *Service) startImport(ctx context.Context, name string, request service.ImportRequest) (job string, err error) {
	transfer, err := s.needs.Transfer(ctx, name)
	if err != nil {
		return "", err
	}
	return transfer.Import(ctx, request)
}

func (s *Service) getRestore(w http.ResponseWriter, _ *http.Request) error {
	last := s.lastRestore()
	if last.ID == "" {
		return route.NotFound("this device has not been restored")
	}
	if last.State == api.RestoreSwapping && !s.isRestarting() {
		last.State, last.Error = api.RestoreFailed, "the disk let the restore neither finish nor be undone: see the agent's log, mend the disk and restart webdm"
	}
	return route.JSON(w, http.StatusOK, last.Restore)
}

func hashTicket(ticket string) []byte {
	sum := sha256.Sum256([]byte(ticket))
	return sum[:]
}

// rejoin lets in the admin who began a restore, whose token that restore has replaced.
func (s *Service) rejoin(w http.ResponseWriter, r *http.Request) error {
	var request struct {
		Ticket string `json:"ticket"`
	}
	if err := route.ReadJSON(r, &request); err != nil {
		return err
	}
	s.rejoining.Lock()
	defer s.rejoining.Unlock()
	last := s.lastRestore()
	if subtle.ConstantTimeCompare(hashTicket(request.Ticket), last.TicketHash) != 1 {
		return route.Errorf(http.StatusForbidden, route.KindForbidden, "the ticket is wrong, used or expired: pair again")
	}
	if s.isRestarting() {
		return route.Unavailable("the restore is still under way: ask again")
	}
	spend := func(r *record) { r.TicketHash = nil }
	if route.Caller(r).May(route.Admin) {
		s.amend(last.ID, spend)
		return route.NoContent(w, nil)
	}
	token, err := s.needs.IssueToken(r.Context(), last.By)
	if err != nil {
		return err
	}
	s.amend(last.ID, spend)
	s.env.Audit(last.By, "got a new token after the restore that it began")
	w.Header().Set("Cache-Control", "no-store")
	return route.JSON(w, http.StatusCreated, token)
}
