package snapops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"syscall"
	"time"

	"webdm/snapops/internal/engine"
)

func (m *Manager) launch(j *job) {
	j.ctx, j.cancel = context.WithCancelCause(m.life)
	j.ended = make(chan struct{})
	if j.Cancelled {
		j.cancel(engine.ErrCancelled)
	}
	m.mu.Lock()
	if !j.resumed {
		m.jobs = append(m.jobs, j)
	}
	m.announce(j)
	m.mu.Unlock()
	m.changed()
	m.spawn(func() {
		defer j.cancel(nil)
		select {
		case <-m.loaded:
		case <-m.life.Done():
			return
		}
		message, err := m.perform(j)
		if m.life.Err() == nil {
			m.finish(j, message, err)
		}
	})
}

// announce tells the listeners of a job's state. The caller holds m.mu, which keeps the news in order.
func (m *Manager) announce(j *job) {
	m.generation.Add(1)
	if m.config.OnJob != nil {
		m.config.OnJob(j.Job)
	}
	// A job that waits for a reboot must not hold it up, nor the update-all that waits for that job.
	working := slices.ContainsFunc(m.jobs, func(j *job) bool { return j.Status == JobRunning && !j.RebootDue && j.Package != "" })
	if working != m.working && m.config.OnWork != nil {
		m.config.OnWork(working)
	}
	m.working = working
}

// show changes how a job looks, in memory only.
func (m *Manager) show(j *job, progress, download int, message string, rebootDue bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	progress, message = max(progress, j.Progress), cmp.Or(message, j.Message)
	if progress != j.Progress || download != j.DownloadProgress || message != j.Message || rebootDue != j.RebootDue {
		j.Progress, j.DownloadProgress, j.Message, j.RebootDue = progress, download, message, rebootDue
		m.announce(j)
	}
}

// commit edits a running job, on disk first. Work that has begun goes on even if the disk fails.
func (m *Manager) commit(j *job, edit func(*record)) {
	m.journal.writing.Lock()
	defer m.journal.writing.Unlock()
	next := m.read(j)
	if next.Status != JobRunning {
		return
	}
	edit(&next)
	if err := m.journal.writeJob(next); err != nil {
		m.config.Log.Error("cannot journal a job", "job", next.ID, "error", err)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	j.record = next
	m.announce(j)
}

// perform does what is left of a job, and says what came of it.
func (m *Manager) perform(j *job) (string, error) {
	r := m.read(j)
	if r.Kind == string(UpgradeAll) {
		return m.upgradeAll(j)
	}
	if r.Guard != nil && r.Guard.Undoing {
		return "", m.undo(j)
	}
	if r.Guard != nil && !r.Guard.Armed {
		m.arm(j)
	}
	err := m.applySteps(j.ctx, j)
	if errors.Is(err, engine.ErrNothingNewer) || err == nil && m.read(j).Done == 0 {
		return m.nothingToDo(r), nil
	}
	if err == nil && r.Guard != nil {
		err = m.watchHealth(j)
	}
	if err != nil {
		return "", err
	}
	m.remember(r)
	return "Done", nil
}

func (m *Manager) nothingToDo(r record) string {
	if r.Version != "" && len(r.Steps) == 0 {
		return fmt.Sprintf("%s is already at %s", r.Package, r.Version)
	}
	return fmt.Sprintf("Nothing newer: %s is up to date", r.Package)
}

// applySteps ends with the view up to date, so that whoever sees the job end sees its effect too.
func (m *Manager) applySteps(ctx context.Context, j *job) (err error) {
	defer m.reloadUntilDone()
	for err == nil && len(m.read(j).Steps) > 0 {
		err = m.applyStep(ctx, j)
	}
	return err
}

func (m *Manager) applyStep(ctx context.Context, j *job) error {
	r := m.read(j)
	op := r.Steps[0]
	if op.Resumed = !op.Began.IsZero() || op.Ref != ""; !op.Resumed {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		op.Began = time.Now().UTC()
		op.ID = fmt.Sprintf("%s-%d-%x", r.ID, r.Done, op.Began.UnixNano())
		m.commit(j, func(r *record) { r.Steps = slices.Concat([]engine.Op{op}, r.Steps[1:]) })
	}
	ceiling := 100
	if r.Guard != nil && len(r.Guard.Healthy) > 0 {
		ceiling = watchBeginsAt
	}
	noted := op
	err := m.engine.Apply(ctx, op, func(progress engine.Progress) {
		if progress.Ref != "" && progress.Ref != noted.Ref {
			noted.Ref = progress.Ref
			m.commit(j, func(r *record) {
				r.Steps, r.Refs = slices.Concat([]engine.Op{noted}, r.Steps[1:]), slices.Concat(r.Refs, []string{noted.Ref})
			})
		}
		overall := (100*r.Done + progress.Percent) * ceiling / (100 * (r.Done + len(r.Steps)))
		m.show(j, overall, progress.Download, progress.Message, progress.RebootDue)
	})
	if err == nil {
		m.commit(j, func(r *record) { r.Steps, r.Done, r.RebootDue = r.Steps[1:], r.Done+1, false })
	}
	return err
}

// remember keeps what a job that succeeded says about the owner's wishes.
func (m *Manager) remember(r record) {
	current := m.installedSnaps()[r.Package]
	switch {
	case current == nil:
		m.amendChoice(r.Package, func(c *choice) { *c = choice{} })
	case r.Guard != nil && newer(r.Guard.Version, current.Version):
		m.reject(r.Package, r.Guard.Version)
		fallthrough
	case r.Guard != nil:
		m.amendChoice(r.Package, func(c *choice) {
			c.Rejected = slices.DeleteFunc(c.Rejected, func(version string) bool { return version == current.Version })
		})
	}
}

// reject keeps update-all from bringing a version back.
func (m *Manager) reject(name, version string) {
	const mostRejected = 16
	m.amendChoice(name, func(c *choice) {
		if !slices.Contains(c.Rejected, version) {
			c.Rejected = append(c.Rejected[max(0, len(c.Rejected)+1-mostRejected):], version)
		}
	})
}

func (m *Manager) amendChoice(name string, edit func(*choice)) {
	if err := m.choose(name, edit); err != nil {
		m.config.Log.Error("cannot store what is remembered about a snap", "snap", name, "error", err)
	}
}

func (m *Manager) finish(j *job, message string, err error) {
	m.commit(j, func(r *record) {
		switch {
		case err == nil:
			r.Status, r.Progress, r.DownloadProgress, r.Message = JobDone, 100, 100, message
		case errors.Is(err, engine.ErrCancelled):
			r.Status, r.Message = JobCancelled, "Cancelled"
		case errors.Is(err, syscall.ENOSPC):
			r.Status, r.Message, r.Error = JobFailed, "Failed", "the disk is full: free some space and try again ("+err.Error()+")"
		default:
			r.Status, r.Message, r.Error = JobFailed, "Failed", err.Error()
		}
		// Steps can hold settings, which may be secret.
		r.EndedAt, r.RebootDue, r.Steps, r.Guard, r.Snaps = time.Now().UTC(), false, nil, nil, nil
	})
	ended := m.read(j)
	m.config.Log.Info("job ended", "job", ended.ID, "what", ended.Summary, "status", ended.Status)
	close(j.ended)
	m.trimHistory()
	m.changed()
}

func (m *Manager) trimHistory() {
	var dropped []string
	m.mu.Lock()
	excess := len(m.jobs) - maxEndedJobs
	m.jobs = slices.DeleteFunc(m.jobs, func(j *job) bool {
		drop := len(dropped) < excess && j.Status != JobRunning
		if drop {
			dropped = append(dropped, j.ID)
		}
		return drop
	})
	m.mu.Unlock()
	for _, id := range dropped {
		_ = os.Remove(m.journal.jobPath(id)) // What stays is dropped again after the next start.
	}
}
