// Package jobs keeps the journal of changes, and runs them: one at a time for
// each snap, with progress, cancelling, and resuming after a kill. It touches
// its own folder, and applies the Ops that it is given to the engine.
package jobs

import (
	"context"
	"log/slog"
	"slices"
	"strconv"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/model"
)

const (
	// MaxEnded is how many jobs are remembered.
	MaxEnded   = 200
	maxRunning = 64
)

// Config sets a Queue up. Its functions must not block, nor call the Queue, apart from Perform and Spawn.
type Config struct {
	Dir    string
	Engine engine.Engine
	Log    *slog.Logger
	// Spawn runs a task that its owner waits for, after ending the Queue's context.
	Spawn func(func())
	// OnJob gets each job as it changes, and OnTurn is called when one begins or ends.
	OnJob  func(model.Job)
	OnTurn func()
	// OnWork says whether a shutdown should wait.
	OnWork func(working bool)
}

// Queue is safe for concurrent use.
type Queue struct {
	config  Config
	life    context.Context
	perform func(*Job) (string, error)
	// admitting orders the check that a snap is free with the start of its job.
	admitting sync.Mutex
	// writing keeps an older state from being written after a newer one.
	writing sync.Mutex

	mu      sync.Mutex
	jobs    []*Job
	working bool
	// unlisted holds the snap of an Op that has no job while it runs, and the engine's IDs of the last few.
	unlisted []string
}

// Open reads the journal. No job runs until Start, and none after life ends.
func Open(life context.Context, config Config) (*Queue, error) {
	q := &Queue{config: config, life: life}
	return q, q.readJournal()
}

// Start resumes the jobs that an earlier Queue left. perform does what is left of a job, and says what came of it.
func (q *Queue) Start(perform func(*Job) (string, error)) {
	q.perform = perform
	for _, unfinished := range q.running() {
		unfinished.Resumed = true
		q.launch(unfinished)
	}
}

// All lists the running jobs and the last ended ones, newest first.
func (q *Queue) All() []model.Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	all := make([]model.Job, 0, len(q.jobs))
	for _, j := range slices.Backward(q.jobs) {
		all = append(all, j.record.Job)
	}
	return all
}

// Find gives a job by its ID.
func (q *Queue) Find(id string) (*Job, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.IndexFunc(q.jobs, func(j *Job) bool { return j.record.ID == id }); i >= 0 {
		return q.jobs[i], nil
	}
	return nil, model.Refuse(model.KindNotFound, "there is no job %q: only the last %d are kept", id, MaxEnded)
}

// ChildOf finds the job that parent began for a snap, if it did.
func (q *Queue) ChildOf(parent, name string) *Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	if i := slices.IndexFunc(q.jobs, func(j *Job) bool { return j.record.Parent == parent && j.record.Package == name }); i >= 0 {
		return q.jobs[i]
	}
	return nil
}

// Wait gives a job once it has ended, or as it is when ctx ends.
func (q *Queue) Wait(ctx context.Context, id string) (model.Job, error) {
	j, err := q.Find(id)
	if err != nil {
		return model.Job{}, err
	}
	select {
	case <-j.ended:
	case <-ctx.Done():
		err = ctx.Err()
	case <-q.life.Done():
		err = model.Refuse(model.KindUnavailable, "webdm is stopping: the job goes on after its next start")
	}
	return j.Read().Job, err
}

// Cancel asks a running job to undo itself. It may be too late: the job's end tells.
func (q *Queue) Cancel(id string) (model.Job, error) {
	j, err := q.Find(id)
	if err != nil {
		return model.Job{}, err
	}
	if now := j.Read(); now.Status != model.JobRunning {
		return now.Job, model.Refuse(model.KindConflict, "job %s has already ended as %s", id, now.Status)
	}
	j.Commit(func(r *Record) { r.Cancelled, r.Message = true, "Cancelling" })
	j.cancel(engine.ErrCancelled)
	return j.Read().Job, nil
}

func (q *Queue) running() []*Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(q.jobs), func(j *Job) bool { return j.record.Status != model.JobRunning })
}

// Running gives the records of the jobs that have not ended.
func (q *Queue) Running() (records []Record) {
	for _, j := range q.running() {
		records = append(records, j.Read())
	}
	return records
}

// Activity gives each snap's running job, or else its last.
func (q *Queue) Activity() map[string]model.Job {
	q.mu.Lock()
	defer q.mu.Unlock()
	last := map[string]model.Job{}
	for _, j := range q.jobs {
		if r := j.record; r.Status == model.JobRunning {
			for _, name := range r.Snaps {
				last[name] = r.Job
			}
		} else if last[r.Package].Status != model.JobRunning {
			last[r.Package] = r.Job
		}
	}
	return last
}

// CheckFree refuses to touch a snap that a job is changing. The empty name stands for UpgradeAll.
func (q *Queue) CheckFree(names ...string) error {
	for _, running := range q.Running() {
		for _, name := range names {
			if slices.Contains(running.Snaps, name) || name == running.Package {
				busy := model.Refuse(model.KindBusy, "job %s (%s) is in the way: wait for it, or cancel it", running.ID, running.Summary)
				busy.Job = running.ID
				return busy
			}
		}
	}
	return nil
}

// Exclusively keeps any job from being admitted while work runs.
func (q *Queue) Exclusively(work func() error) error {
	q.admitting.Lock()
	defer q.admitting.Unlock()
	return work()
}

// Admit journals a job and starts it, if its snaps are free and check then passes.
func (q *Queue) Admit(r Record, check func() error) (job model.Job, err error) {
	r.Snaps = slices.Clone(r.Snaps)
	for _, step := range r.Steps {
		if !slices.Contains(r.Snaps, step.Snap) {
			r.Snaps = append(r.Snaps, step.Snap)
		}
	}
	err = q.Exclusively(func() error {
		if err := q.CheckFree(append([]string{r.Package}, r.Snaps...)...); err != nil {
			return err
		}
		if err := check(); err != nil {
			return err
		}
		job, err = q.admit(r)
		return err
	})
	return job, err
}

// admit is called with q.admitting held.
func (q *Queue) admit(r Record) (model.Job, error) {
	// A change begun elsewhere happens anyway, and going back must not wait for room.
	unstoppable := r.External || r.Guard != nil && r.Guard.Undoing
	if len(q.running()) >= maxRunning && !unstoppable {
		return model.Job{}, model.Refuse(model.KindConflict, "%d jobs are running, which is the limit: wait for some to end", maxRunning)
	}
	r.ID, r.Status, r.CreatedAt, r.Message = "1", model.JobRunning, time.Now().UTC(), "Starting"
	q.mu.Lock()
	if len(q.jobs) > 0 {
		r.ID = strconv.Itoa(number(q.jobs[len(q.jobs)-1].record.ID) + 1)
	}
	q.mu.Unlock()
	// A removal is how a full disk gets room again.
	if err := q.write(r); err != nil && r.Kind != string(model.Remove) && r.Kind != string(model.Forget) && r.Kind != string(model.Clean) && !unstoppable {
		return model.Job{}, err
	}
	q.launch(&Job{queue: q, record: r})
	return r.Job, nil
}

// Adopt makes a job of a change that began elsewhere, unless it is known. complete adds to its Record.
func (q *Queue) Adopt(change engine.Change, complete func(*Record)) {
	q.admitting.Lock()
	defer q.admitting.Unlock()
	q.mu.Lock()
	known := slices.ContainsFunc(q.jobs, func(j *Job) bool {
		// A job of ours may not have learnt its change's ID yet.
		r := j.record
		mayBeOurs := r.Status == model.JobRunning && (!r.External || r.Guard != nil && len(r.Steps) == 0) && slices.Contains(r.Snaps, change.Snaps[0])
		return mayBeOurs || slices.Contains(r.Refs, change.Ref)
	})
	known = known || slices.Contains(q.unlisted, change.Ref) || slices.Contains(q.unlisted, "snap "+change.Snaps[0])
	q.mu.Unlock()
	if known {
		return
	}
	r := New(model.Action(change.Kind), change.Snaps[0], change.Summary, engine.Op{Kind: change.Kind, Snap: change.Snaps[0], Ref: change.Ref})
	r.External, r.Snaps, r.Refs = true, change.Snaps, []string{change.Ref}
	complete(&r)
	_, _ = q.admit(r) // It refuses no external job.
}

// Unlisted applies an Op that is nobody's request, does no harm when done twice and
// is in no other's way, such as deleting an old way back. It gets no job.
func (q *Queue) Unlisted(ctx context.Context, op engine.Op) error {
	const remembered = 64
	edit := func(change func([]string) []string) {
		q.mu.Lock()
		defer q.mu.Unlock()
		q.unlisted = change(q.unlisted)
		q.unlisted = q.unlisted[max(0, len(q.unlisted)-remembered):]
	}
	mark, ref := "snap "+op.Snap, ""
	edit(func(marks []string) []string { return append(marks, mark) })
	defer edit(func(marks []string) []string {
		if i := slices.Index(marks, mark); i >= 0 {
			marks = slices.Delete(marks, i, i+1)
		}
		return append(marks, ref)
	})
	op.Began = time.Now().UTC()
	op.ID = "unlisted-" + strconv.FormatInt(op.Began.UnixNano(), 16)
	return q.config.Engine.Apply(ctx, op, func(progress engine.Progress) { ref = progress.Ref })
}
