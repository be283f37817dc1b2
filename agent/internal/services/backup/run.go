package backup

import (
	"context"
	"errors"
	"net/http"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/footprint"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/services/backup/vault"
	"webdm/internal/await"
)

// lookEvery is how often the schedule looks at the clocks. It does not sleep until the next backup, since the date can jump.
const lookEvery = 20 * time.Second

var errCancelled = errors.New("it was cancelled")

// run is a backup on its way to the target.
type run struct {
	progress vault.Progress
	cancel   context.CancelCauseFunc
	ended    chan struct{}
}

func (s *Service) keepSchedule() {
	for await.Sleep(s.ctx, lookEvery) {
		s.mu.Lock()
		wait, planned := s.history().Wait(s.now())
		s.mu.Unlock()
		if planned && wait == 0 {
			_ = s.begin(s.ctx) // It is refused only while other work goes on, and is then still due at the next look.
		}
	}
}

// begin starts a backup to the target.
func (s *Service) begin(ctx context.Context) (err error) {
	if err := s.take(ctx); err != nil {
		return err
	}
	defer func() {
		if err != nil {
			s.busy.Release()
		}
	}()
	if err := s.needs.CheckIdle(ctx); err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case s.planErr != nil:
		return s.planErr
	case s.plan.Target == nil:
		return errNoTarget
	case s.restore != nil && s.restore.State == api.RestoreImporting:
		return route.Conflict("a restore has still to bring the snaps back: wait for it")
	case s.ctx.Err() != nil:
		return route.Unavailable("the agent is stopping")
	}
	ctx, cancel := context.WithCancelCause(s.ctx)
	current, planned := &run{cancel: cancel, ended: make(chan struct{})}, s.plan
	s.current = current
	s.changed()
	s.running.Go(func() {
		defer close(current.ended)
		defer s.busy.Release()
		defer cancel(nil)
		s.end(s.backUp(ctx, planned, &current.progress))
	})
	return nil
}

// outcome is what came of a run. A backup that could not be followed by pruning is still good.
type outcome struct {
	made          api.StoredBackup
	err, pruneErr error
}

func (s *Service) backUp(ctx context.Context, planned plan, progress *vault.Progress) (o outcome) {
	defer footprint.TightenGC()()
	o.err = s.withVault(ctx, api.BackupSource{}, func(v *vault.Vault) (err error) {
		v.Distrusted = planned.Distrusted
		o.made, err = v.BackUp(ctx, s.env.Version, progress, func(sink *vault.Writer) error { return s.writeFull(ctx, sink, planned.selection) })
		if err == nil {
			o.pruneErr = v.Prune(ctx, planned.Keep)
		}
		return err
	})
	if o.err != nil && ctx.Err() != nil {
		o.err = context.Cause(ctx)
	}
	return o
}

func (s *Service) end(o outcome) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current, s.lastTry, s.plan.Error, s.plan.Warning = nil, s.now(), "", ""
	switch {
	case o.err != nil && s.ctx.Err() != nil:
		return // The agent is stopping, and the backup is due again at its next start.
	case o.err != nil:
		s.plan.Error = o.err.Error()
		s.env.Log.Error("the backup failed", "error", o.err)
	default:
		s.plan.LastGood, s.lastGood = &o.made, s.lastTry
		s.env.Log.Info("made a backup", "id", o.made.ID, "size", o.made.Size, "sent", o.made.Sent)
	}
	if o.pruneErr != nil {
		s.plan.Warning = "the backup is good, but older ones could not be removed: " + o.pruneErr.Error()
	}
	// The outcome shows even if the device's own disk is too full to store it.
	if err := s.savePlan(s.plan); err != nil {
		s.env.Log.Warn("cannot store the outcome of a backup", "error", err)
		s.changed()
	}
}

func (s *Service) runNow(w http.ResponseWriter, r *http.Request) error {
	if err := s.begin(r.Context()); err != nil {
		return err
	}
	return route.JSON(w, http.StatusAccepted, s.status())
}

func (s *Service) cancelRun(w http.ResponseWriter, r *http.Request) error {
	s.mu.Lock()
	current := s.current
	s.mu.Unlock()
	if current == nil {
		return route.Conflict("no backup is under way")
	}
	current.cancel(errCancelled)
	select {
	case <-current.ended:
	case <-r.Context().Done():
	}
	return route.NoContent(w, nil)
}
