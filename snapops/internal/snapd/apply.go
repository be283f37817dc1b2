package snapd

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"time"

	"webdm/internal/await"
	"webdm/internal/lazy"
	"webdm/snapops/internal/engine"
)

const (
	// A change is polled quickly at first, since most are over in a second or two.
	quickestPoll = 25 * time.Millisecond
	slowestPoll  = 500 * time.Millisecond
	rebootPoll   = 5 * time.Second

	restarting = "Waiting for snapd, which is restarting"
)

// Apply begins op's change, or finds the one that an earlier run began, and follows it to its end.
func (e *Engine) Apply(ctx context.Context, op engine.Op, report func(engine.Progress)) error {
	// After a cancellation the change still has to be aborted and followed, so only a stop ends that.
	work, stop := context.WithCancel(context.WithoutCancel(ctx))
	defer stop()
	defer context.AfterFunc(ctx, func() {
		if !cancelled(ctx) {
			stop()
		}
	})()
	defer context.AfterFunc(e.open, stop)()

	id := op.Ref
	if id == "" {
		if !e.clearStartLimits(ctx, op, report) || !e.awaitSandbox(ctx, op) {
			return context.Cause(ctx)
		}
		var err error
		if id, err = e.submit(ctx, work, op, report); id == "" {
			return err
		}
	}
	if err := e.follow(ctx, work, id, report); err != nil || op.Kind != engine.Restore {
		return err
	}
	return e.finishRestore(work, op, report)
}

func cancelled(ctx context.Context) bool { return errors.Is(context.Cause(ctx), engine.ErrCancelled) }

// submit gives no ID and no error when there was nothing to do.
func (e *Engine) submit(ctx, work context.Context, op engine.Op, report func(engine.Progress)) (string, error) {
	if op.Began.IsZero() {
		op.Began = time.Now()
	}
	for mayHaveBegun := op.Resumed; ; {
		var id string
		var err error
		if mayHaveBegun {
			id, err = e.findBegun(work, op)
		}
		if id == "" && err == nil && ctx.Err() == nil {
			id, err = e.request(work, op)
		}
		switch {
		case id != "":
			return id, nil
		case ctx.Err() != nil:
			return "", context.Cause(ctx)
		case errors.Is(err, errNoAnswer):
			mayHaveBegun = true
			report(engine.Progress{Message: restarting})
		case stillSeeding(err):
			report(engine.Progress{Message: "Waiting for the device, which is still setting up"})
		case kindOf(err) == "snap-change-conflict" && op.Patient:
			report(engine.Progress{Message: "Waiting for another change of " + op.Snap})
		case kindOf(err) == "snap-change-conflict":
			return "", e.explainConflict(work, op.Snap, err)
		case op.File != "" && err != nil && unusable().MatchString(err.Error()):
			return "", engine.Mark(err, engine.ErrDoesNotStart)
		default:
			return "", translate(err)
		}
		if !await.Sleep(ctx, retryPause) {
			return "", context.Cause(ctx)
		}
	}
}

func stillSeeding(err error) bool {
	refused, ok := errors.AsType[*refusal](err)
	var conflict struct {
		Kind string `json:"change-kind"`
	}
	return ok && json.Unmarshal(refused.Value, &conflict) == nil && conflict.Kind == "seed"
}

// missingWithoutKind matches the refusals of a hold or a revert, to which snapd gives no kind.
var missingWithoutKind = lazy.Regexp(` is not installed$|: no revision to revert to$|: cannot find revision |^no snapshot set `)

func translate(err error) error {
	switch kindOf(err) {
	case "snap-no-update-available":
		return engine.ErrNothingNewer
	case "snap-already-installed", "interfaces-unchanged":
		return nil
	case "snap-not-found", "snap-not-installed", "app-not-found":
		return engine.Mark(err, engine.ErrNotFound)
	case "":
		if refused, ok := errors.AsType[*refusal](err); ok && missingWithoutKind().MatchString(refused.Message) {
			return engine.Mark(err, engine.ErrNotFound)
		}
	}
	return err
}

// findBegun looks for op's change after a request whose answer was lost, so that none is sent twice.
func (e *Engine) findBegun(ctx context.Context, op engine.Op) (string, error) {
	var changes []change
	err := e.get(ctx, "/v2/changes?select=all", &changes)
	for _, candidate := range changes {
		if candidate.SpawnTime.After(op.Began) && slices.Contains(candidate.snaps(), op.Snap) && candidate.Kind == changeKindOf(op) {
			return candidate.ID, nil
		}
	}
	return "", err
}

// explainConflict names the change in the way, which snapd's own refusal does not.
func (e *Engine) explainConflict(ctx context.Context, snap string, conflict error) error {
	select {
	case e.blocked <- struct{}{}:
	default:
	}
	var running []change
	if e.get(ctx, "/v2/changes?select=in-progress&for="+url.QueryEscape(snap), &running) != nil || len(running) == 0 {
		return conflict
	}
	return fmt.Errorf("snapd's change %s (%s) is in the way: wait for it, or cancel its job", running[0].ID, running[0].Summary)
}

func (e *Engine) follow(ctx, work context.Context, id string, report func(engine.Progress)) error {
	path := "/v2/changes/" + url.PathEscape(id)
	progress := engine.Progress{Ref: id}
	report(progress)
	for began, aborted := time.Now(), false; ; {
		if cancelled(ctx) && !aborted {
			_, err := e.begin(work, http.MethodPost, path, object{"action": "abort"})
			aborted = !errors.Is(err, errNoAnswer)
		}
		var current change
		answer, err := e.exchange(work, http.MethodGet, path, "", nil)
		if err == nil {
			err = json.Unmarshal(answer.Result, &current)
		}
		refused, _ := errors.AsType[*refusal](err)
		switch {
		case refused != nil && refused.status == http.StatusNotFound:
			return fmt.Errorf("snapd no longer knows how its change %s ended: check the snap's state", id)
		case errors.Is(err, errNoAccess):
			return err
		case err != nil:
			progress.Message = restarting
		case current.Ready:
			return current.outcome(aborted)
		default:
			progress = current.progress()
			progress.RebootDue = progress.RebootDue || answer.Maintenance.Kind == "system-restart"
		}
		delay := min(quickestPoll+time.Since(began)/50, slowestPoll)
		if progress.RebootDue {
			delay, progress.Message = rebootPoll, "Waiting for the device to reboot"
		}
		if work.Err() == nil {
			report(progress)
		}
		if !await.Sleep(work, delay) {
			return work.Err()
		}
	}
}
