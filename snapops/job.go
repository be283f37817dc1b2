package snapops

import (
	"context"
	"slices"
	"strconv"
	"time"

	"webdm/snapops/internal/engine"
)

// The statuses of a Job. All but the first are final.
const (
	JobRunning   = "running"
	JobDone      = "done"
	JobFailed    = "failed"
	JobCancelled = "cancelled"
)

const (
	maxEndedJobs   = 200
	maxRunningJobs = 64
)

// Job is one change, from its request to its outcome.
type Job struct {
	ID string `json:"id"`
	// Kind is an Action, or "revert", or "other" for a change that has no Action.
	Kind string `json:"kind"`
	// Package is empty for UpgradeAll. Version is the one that it is brought to, where that is known.
	Package string `json:"package,omitempty"`
	Version string `json:"version,omitempty"`
	// Summary says what was asked for, and By who asked. External is set when it began outside webdm.
	Summary  string `json:"summary"`
	By       string `json:"by,omitempty"`
	External bool   `json:"external,omitempty"`

	Status           string `json:"status"`
	Progress         int    `json:"progress"`
	DownloadProgress int    `json:"download_progress"`
	// Message says what is going on or, at the end, what came of it.
	Message   string `json:"message,omitempty"`
	RebootDue bool   `json:"reboot_due,omitempty"`
	// Error is why it failed, and Log the last lines of the service that made it fail.
	Error string   `json:"error,omitempty"`
	Log   []string `json:"log,omitempty"`
	// RolledBack is set when an upgrade was undone.
	RolledBack bool     `json:"rolled_back,omitempty"`
	Results    []Result `json:"results,omitempty"`

	CreatedAt time.Time `json:"created_at"`
	EndedAt   time.Time `json:"ended_at,omitzero"`
}

// Result is what UpgradeAll did about one snap.
type Result struct {
	Package string `json:"package"`
	// Status is a job's, or "waiting" or "skipped".
	Status  string `json:"status"`
	Message string `json:"message,omitempty"`
	Job     string `json:"job,omitempty"`
}

// job is a Job that the Manager holds. Its record is guarded by the Manager's lock.
type job struct {
	record
	resumed bool
	ctx     context.Context
	cancel  context.CancelCauseFunc
	ended   chan struct{}
}

// Jobs lists the running jobs and the last ended ones, newest first.
func (m *Manager) Jobs() []Job {
	m.mu.Lock()
	defer m.mu.Unlock()
	jobs := convert(m.jobs, func(j *job) Job { return j.Job })
	slices.Reverse(jobs)
	return jobs
}

// Job gives one job as it is now.
func (m *Manager) Job(id string) (Job, error) {
	j, err := m.findJob(id)
	if err != nil {
		return Job{}, err
	}
	return m.read(j).Job, nil
}

// Wait gives a job once it has ended, or as it is when ctx ends.
func (m *Manager) Wait(ctx context.Context, id string) (Job, error) {
	j, err := m.findJob(id)
	if err != nil {
		return Job{}, err
	}
	select {
	case <-j.ended:
	case <-ctx.Done():
		err = ctx.Err()
	case <-m.life.Done():
		err = refuse(KindUnavailable, "webdm is stopping: the job goes on after its next start")
	}
	return m.read(j).Job, err
}

// Cancel asks a running job to undo itself. It may be too late: the job's end tells.
func (m *Manager) Cancel(id string) (Job, error) {
	j, err := m.findJob(id)
	if err != nil {
		return Job{}, err
	}
	if now := m.read(j); now.Status != JobRunning {
		return now.Job, refuse(KindConflict, "job %s has already ended as %s", id, now.Status)
	}
	m.commit(j, func(r *record) { r.Cancelled, r.Message = true, "Cancelling" })
	j.cancel(engine.ErrCancelled)
	return m.read(j).Job, nil
}

func (m *Manager) findJob(id string) (*job, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if i := slices.IndexFunc(m.jobs, func(j *job) bool { return j.ID == id }); i >= 0 {
		return m.jobs[i], nil
	}
	return nil, refuse(KindNotFound, "there is no job %q: only the last %d are kept", id, maxEndedJobs)
}

func (m *Manager) read(j *job) record {
	m.mu.Lock()
	defer m.mu.Unlock()
	return j.record
}

func (m *Manager) runningJobs() []*job {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(m.jobs), func(j *job) bool { return j.Status != JobRunning })
}

// lastJobs gives each snap's running job, or else its last. The caller holds m.mu.
func (m *Manager) lastJobs() map[string]Job {
	last := map[string]Job{}
	for _, j := range m.jobs {
		if j.Status == JobRunning {
			for _, name := range j.Snaps {
				last[name] = j.Job
			}
		} else if last[j.Package].Status != JobRunning {
			last[j.Package] = j.Job
		}
	}
	return last
}

// checkFree refuses to touch a snap that a job is changing. The empty name stands for UpgradeAll.
func (m *Manager) checkFree(names ...string) error {
	for _, j := range m.runningJobs() {
		running := m.read(j)
		for _, name := range names {
			if slices.Contains(running.Snaps, name) || name == running.Package {
				busy := refuse(KindBusy, "job %s (%s) is in the way: wait for it, or cancel it", running.ID, running.Summary)
				busy.Job = running.ID
				return busy
			}
		}
	}
	return nil
}

// admit journals a new job and starts it. The caller holds m.admitting.
func (m *Manager) admit(r record) (Job, error) {
	if len(m.runningJobs()) >= maxRunningJobs && !r.External {
		return Job{}, refuse(KindConflict, "%d jobs are running, which is the limit: wait for some to end", maxRunningJobs)
	}
	r.ID, r.Status, r.CreatedAt, r.Message = "1", JobRunning, time.Now().UTC(), "Starting"
	m.mu.Lock()
	if len(m.jobs) > 0 {
		r.ID = strconv.Itoa(jobNumber(m.jobs[len(m.jobs)-1].ID) + 1)
	}
	m.mu.Unlock()
	// A removal is how a full disk gets room again, and a change begun elsewhere happens anyway.
	if err := m.journal.writeJob(r); err != nil && r.Kind != string(Remove) && !r.External {
		return Job{}, err
	}
	j := &job{record: r}
	m.launch(j)
	return r.Job, nil
}

func jobNumber(id string) int {
	number, _ := strconv.Atoi(id)
	return number
}

// adopt makes a job of a change that began elsewhere.
func (m *Manager) adopt(change engine.Change) {
	m.admitting.Lock()
	defer m.admitting.Unlock()
	m.mu.Lock()
	known := slices.ContainsFunc(m.jobs, func(j *job) bool {
		// A job of ours may not have learnt its change's ID yet.
		mayBeOurs := j.Status == JobRunning && !j.External && slices.Contains(j.Snaps, change.Snaps[0])
		return mayBeOurs || slices.Contains(j.Refs, change.Ref)
	})
	upgrades := change.Kind == engine.Install && m.installed[change.Snaps[0]] != nil
	m.mu.Unlock()
	if known {
		return
	}
	if upgrades {
		change.Kind = engine.Upgrade
	}
	r := record{
		Job:   Job{Kind: string(change.Kind), Package: change.Snaps[0], Summary: change.Summary, External: true},
		Snaps: change.Snaps, Refs: []string{change.Ref},
		Steps: []engine.Op{{Kind: change.Kind, Snap: change.Snaps[0], Ref: change.Ref}},
	}
	_, _ = m.admit(r) // It refuses no external job.
}
