package jobs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
)

// Job is one that the Queue holds.
type Job struct {
	// Context ends when the job is cancelled, with the cause engine.ErrCancelled, or when the Queue stops.
	Context context.Context
	// Resumed is set when an earlier Queue began it.
	Resumed bool

	queue *Queue
	// record is guarded by the Queue's lock.
	record Record
	cancel context.CancelCauseFunc
	ended  chan struct{}
}

func (q *Queue) launch(j *Job) {
	j.Context, j.cancel = context.WithCancelCause(q.life)
	j.ended = make(chan struct{})
	if j.record.Cancelled {
		j.cancel(engine.ErrCancelled)
	}
	q.mu.Lock()
	if !j.Resumed {
		q.jobs = append(q.jobs, j)
	}
	j.announce()
	q.mu.Unlock()
	q.config.OnTurn()
	q.config.Spawn(func() {
		defer j.cancel(nil)
		if message, err := q.perform(j); q.life.Err() == nil {
			j.finish(message, err)
		}
	})
}

// announce tells the listeners of a job's state. The caller holds the Queue's lock, which keeps the news in order.
func (j *Job) announce() {
	q := j.queue
	q.config.OnJob(j.record.Job)
	working, rebooting := false, false
	for _, other := range q.jobs {
		if r := other.record; r.Status == model.JobRunning {
			// An update-all only waits for other jobs.
			working, rebooting = working || r.Kind != string(model.UpgradeAll), rebooting || r.RebootDue || r.Reboots
		}
	}
	// snapd asks for its reboot before anyone can hear that it will, so no job may be in its way by then.
	if working = working && !rebooting; working != q.working {
		q.config.OnWork(working)
	}
	q.working = working
}

// Read gives the job as it is now.
func (j *Job) Read() Record {
	j.queue.mu.Lock()
	defer j.queue.mu.Unlock()
	return j.record
}

// Show changes how a job looks, in memory only. Its progress never falls.
func (j *Job) Show(progress int, message string) {
	j.show(engine.Progress{Percent: progress, Download: j.Read().DownloadProgress, Message: message})
}

// Enter shows that a phase has begun. The journal gets that with the next Commit.
func (j *Job) Enter(phase, message string) {
	j.queue.writing.Lock()
	defer j.queue.writing.Unlock()
	j.queue.mu.Lock()
	defer j.queue.mu.Unlock()
	j.record.Phase, j.record.Message = phase, cmp.Or(message, j.record.Message)
	j.announce()
}

func (j *Job) show(now engine.Progress) {
	j.queue.mu.Lock()
	defer j.queue.mu.Unlock()
	r := &j.record
	progress, message := max(now.Percent, r.Progress), cmp.Or(now.Message, r.Message)
	if progress != r.Progress || now.Download != r.DownloadProgress || message != r.Message || now.RebootDue != r.RebootDue {
		r.Progress, r.DownloadProgress, r.Message, r.RebootDue = progress, now.Download, message, now.RebootDue
		j.announce()
	}
}

// Commit edits a running job, on disk first. Work that has begun goes on even if the disk fails.
func (j *Job) Commit(edit func(*Record)) {
	q := j.queue
	q.writing.Lock()
	defer q.writing.Unlock()
	next := j.Read()
	if next.Status != model.JobRunning {
		return
	}
	if next.Guard != nil {
		guard := *next.Guard
		next.Guard = &guard
	}
	edit(&next)
	if err := q.write(next); err != nil {
		q.config.Log.Error("cannot journal a job", "job", next.ID, "error", err)
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	j.record = next
	j.announce()
}

// Remark adds a clause to what the job says at its end, once.
func (j *Job) Remark(format string, args ...any) {
	if remark := fmt.Sprintf(format, args...); !slices.Contains(j.Read().Remarks, remark) {
		j.Commit(func(r *Record) { r.Remarks = slices.Concat(r.Remarks, []string{remark}) })
	}
}

// SetResult replaces what the job says about one of several snaps.
func (j *Job) SetResult(result model.Result) {
	j.Commit(func(r *Record) {
		r.Results = slices.Clone(r.Results)
		r.Results[slices.IndexFunc(r.Results, func(other model.Result) bool { return other.Package == result.Package })] = result
	})
}

// ApplyStep carries out the first of the job's Steps. All of them together take its progress up to ceiling.
func (j *Job) ApplyStep(ctx context.Context, ceiling int) error {
	r := j.Read()
	err := j.apply(ctx, r.Steps[0], fmt.Sprint(r.Done),
		func(r *Record, op engine.Op) { r.Steps = slices.Concat([]engine.Op{op}, r.Steps[1:]) },
		func(percent int) int { return (100*r.Done + percent) * ceiling / (100 * (r.Done + len(r.Steps))) })
	if err == nil {
		j.Commit(func(r *Record) { r.Steps, r.Done, r.RebootDue = r.Steps[1:], r.Done+1, false })
	}
	return err
}

// Once carries out an Op that is not among the Steps. Called again by that name for that snap, as
// after a restart, it finishes the same Op, or gives the text of the error that it ended with.
func (j *Job) Once(ctx context.Context, name string, op engine.Op) error {
	name = op.Snap + ":" + name
	aside, begun := j.Read().Asides[name]
	switch {
	case aside.Error != "":
		return errors.New(aside.Error)
	case aside.Ended:
		return nil
	case begun:
		op = aside.Op
	}
	note := func(r *Record, aside Aside) { r.Asides = With(r.Asides, name, aside) }
	err := j.apply(ctx, op, name, func(r *Record, op engine.Op) { note(r, Aside{Op: op}) }, func(int) int { return 0 })
	if j.queue.life.Err() != nil {
		return j.queue.life.Err()
	}
	j.Commit(func(r *Record) {
		ended := Aside{Ended: true}
		if err != nil {
			ended.Error = err.Error()
		}
		note(r, ended)
		r.RebootDue = false
	})
	return err
}

// Began reports whether Once has been called by that name for that snap.
func (j *Job) Began(snap, name string) bool {
	_, begun := j.Read().Asides[snap+":"+name]
	return begun
}

// apply journals op through note before it begins, and again when the engine has given it an ID.
func (j *Job) apply(ctx context.Context, op engine.Op, name string, note func(*Record, engine.Op), scale func(int) int) error {
	if op.Resumed = !op.Began.IsZero() || op.Ref != ""; !op.Resumed {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		op.Began, op.Boot = time.Now().UTC(), engine.BootID()
		op.ID = fmt.Sprintf("%s-%s-%x", j.Read().ID, name, op.Began.UnixNano())
		j.Commit(func(r *Record) { note(r, op) })
	}
	noted := op
	return j.queue.config.Engine.Apply(ctx, op, func(progress engine.Progress) {
		if progress.Ref != "" && progress.Ref != noted.Ref {
			noted.Ref = progress.Ref
			j.Commit(func(r *Record) {
				note(r, noted)
				r.Refs = slices.Concat(r.Refs, []string{noted.Ref})
			})
		}
		if progress.Percent = scale(progress.Percent); scale(100) == 0 {
			progress.Download = j.Read().DownloadProgress
		}
		j.show(progress)
	})
}

func (j *Job) finish(message string, err error) {
	j.Commit(func(r *Record) {
		remarked := func(text string) string { return strings.Join(append([]string{text}, r.Remarks...), "; ") }
		switch {
		case err == nil:
			r.Status, r.Progress, r.DownloadProgress, r.Message = model.JobDone, 100, 100, remarked(message)
		case errors.Is(err, engine.ErrCancelled):
			r.Status, r.Message = model.JobCancelled, remarked("Cancelled")
		case errors.Is(err, syscall.ENOSPC):
			r.Status, r.Message, r.Error = model.JobFailed, "Failed", remarked(`the disk is full: see what "webdm clean" can free, and try again (`+err.Error()+")")
			r.ErrorKind = model.KindDiskFull
		default:
			r.Status, r.Message, r.Error = model.JobFailed, "Failed", remarked(err.Error())
			if refusal, refused := errors.AsType[*model.Error](err); refused {
				r.ErrorKind = refusal.Kind
			}
		}
		r.EndedAt, r.RebootDue, r.Phase, r.Work = time.Now().UTC(), false, "", Work{}
	})
	ended := j.Read()
	j.queue.config.Log.Info("job ended", "job", ended.ID, "what", ended.Summary, "status", ended.Status)
	close(j.ended)
	j.queue.trimHistory()
	j.queue.config.OnTurn()
}
