package snapops

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/transfer"
	"webdm/snapops/internal/upgrade"
	"webdm/snapops/internal/view"
)

var errPlanOutdated = errors.New("the snap changed while its job was planned")

// Do starts a job, or refuses with an *Error. ctx covers the checks, not the job.
func (m *Manager) Do(ctx context.Context, request Request) (Job, error) {
	return m.begin(ctx, request, "")
}

func (m *Manager) begin(ctx context.Context, request Request, parent string) (Job, error) {
	name := model.ParseName(request.Package).Snap
	if name == "" != (request.Action == UpgradeAll) {
		return Job{}, model.Refuse(KindNotFound, "there is no package %q: name one", request.Package)
	}
	for {
		if err := m.queue.CheckFree(name); err != nil {
			return Job{}, err
		}
		world, err := m.survey(ctx, request, name)
		if err != nil {
			return Job{}, err
		}
		var planned *view.Snap
		r, err := withStore(ctx, m, world, func(w plan.World) (jobs.Record, error) {
			planned = w.Installed[name]
			return plan.Make(w, request)
		})
		if err != nil {
			return Job{}, err
		}
		r.Parent = parent
		job, err := m.queue.Admit(r, func() error {
			if now := m.view.Installed()[name]; (now == nil) != (planned == nil) || now != nil && now.Revision != planned.Revision {
				return errPlanOutdated
			}
			// Planning can be slow, and whoever asked may have lost the right to meanwhile.
			return ctx.Err()
		})
		if !errors.Is(err, errPlanOutdated) {
			return job, err
		}
	}
}

// survey asks the engine for what a plan of that request needs, beside the view and the store.
func (m *Manager) survey(ctx context.Context, request Request, name string) (w plan.World, err error) {
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return w, err
	}
	inspector, inspects := m.engine.(engine.Inspector)
	snapshotter, snapshots := m.engine.(engine.Snapshotter)
	w = plan.World{Now: time.Now(), Free: upgrade.Free(m.engine.Abilities().Dir), HasSettings: inspects, SavesOnRemove: true}
	switch action := request.Action; {
	case action == Upgrade:
		m.view.Identify(ctx, name)
	case inspects && (action == Connect || action == Disconnect):
		w.Plugs, err = inspector.Plugs(ctx, name)
	case snapshots && action == Remove && !request.Purge:
		w.SavesOnRemove, err = snapshotter.SavesOnRemove(ctx)
	case snapshots && slices.Contains([]Action{Remove, Restore, Forget}, action):
		w.Snapshots, err = snapshotter.Snapshots(ctx, name)
	}
	return w, m.engineFailed(err)
}

// withStore runs a pure function of the world, and again whenever it needs to hear more from the store.
func withStore[T any](ctx context.Context, m *Manager, w plan.World, pure func(plan.World) (T, error)) (result T, err error) {
	if err := m.view.AwaitLoaded(ctx); err != nil {
		return result, err
	}
	w.Store = map[string]plan.Lookup{}
	for {
		w.State = m.view.Current()
		result, err = pure(w)
		unasked, needsMore := errors.AsType[plan.Unasked](err)
		if !needsMore {
			return result, err
		}
		// All at once, so that a silent store costs one wait.
		answers := make([]plan.Lookup, len(unasked))
		var asking sync.WaitGroup
		for i, name := range unasked {
			asking.Go(func() { answers[i].Listing, answers[i].Err = m.view.Store.Lookup(ctx, name) })
		}
		asking.Wait()
		for i, name := range unasked {
			w.Store[name] = answers[i]
		}
	}
}

func (m *Manager) perform(j *jobs.Job) (string, error) {
	select {
	case <-m.view.Loaded():
	case <-m.tasks.life.Done():
		return "", m.tasks.life.Err()
	}
	switch j.Read().Kind {
	case string(UpgradeAll):
		return m.guardian.All(j, m.begin)
	case transfer.KindExport, transfer.KindImport:
		return m.porter.Perform(j)
	}
	return m.guardian.Perform(j)
}

// Jobs lists the running jobs and the last ended ones, newest first.
func (m *Manager) Jobs() []Job { return m.queue.All() }

// Job gives one job as it is now.
func (m *Manager) Job(id string) (Job, error) {
	j, err := m.queue.Find(id)
	if err != nil {
		return Job{}, err
	}
	return j.Read().Job, nil
}

// Wait gives a job once it has ended, or as it is when ctx ends.
func (m *Manager) Wait(ctx context.Context, id string) (Job, error) { return m.queue.Wait(ctx, id) }

// Cancel asks a running job to undo itself. It may be too late: the job's end tells.
func (m *Manager) Cancel(id string) (Job, error) { return m.queue.Cancel(id) }
