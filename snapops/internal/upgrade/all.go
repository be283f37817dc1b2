package upgrade

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/plan"
	"webdm/snapops/internal/view"
)

// Begin starts a job for a request, as part of the job parent.
type Begin func(ctx context.Context, request model.Request, parent string) (model.Job, error)

// All performs an update-all, which runs an ordinary upgrade job for each snap in turn.
func (g *Guardian) All(j *jobs.Job, begin Begin) (string, error) {
	var remark string
	if j.Read().Results == nil {
		j.Show(0, "Checking for updates")
		if g.View.Store.CheckUpdatesNow(j.Context, view.JobPatience) != nil {
			remark = ", but the Snap Store did not answer"
		}
		results := plan.UpdateAll(g.View.Current().Sorted, j.Read().Unattended)
		j.Commit(func(r *jobs.Record) { r.Results = results })
	}
	total := len(j.Read().Results)
	for i := range total {
		result := j.Read().Results[i]
		j.Show(100*i/total, "Updating "+result.Package)
		if result.Status == plan.Waiting {
			result = g.takeTurn(j, result.Package, begin)
			j.SetResult(result)
		}
		if result.Status == model.JobRunning {
			if result = g.awaitTurn(j, result); g.life.Err() != nil {
				return "", g.life.Err()
			}
			j.SetResult(result)
		}
	}
	if j.Context.Err() != nil {
		return "", context.Cause(j.Context)
	}
	return summarise(j.Read().Results, remark)
}

// takeTurn looks at the snap afresh, since the owner may have held or changed it while others were upgraded.
func (g *Guardian) takeTurn(j *jobs.Job, name string, begin Begin) model.Result {
	parent := j.Read()
	// It may have been begun just before a kill.
	if child := g.Queue.ChildOf(parent.ID, name); child != nil {
		return model.Result{Package: name, Status: model.JobRunning, Job: child.Read().ID}
	}
	switch {
	case g.life.Err() != nil:
		return model.Result{Package: name, Status: plan.Waiting}
	case j.Context.Err() != nil:
		return model.Result{Package: name, Status: model.JobCancelled}
	}
	g.View.Reload()
	p := g.View.Current().Packages[name]
	if p.Job != "" && p.Status != model.StatusUpdating {
		// That job may be the very hold.
		_, _ = g.Queue.Wait(j.Context, p.Job)
		return g.takeTurn(j, name, begin)
	}
	p.Name = name
	if result := plan.Turn(p, parent.Unattended); result.Status != plan.Waiting {
		return result
	}
	if parent.Unattended && g.Allow != nil {
		if err := g.Allow(j.Context, p); g.life.Err() != nil {
			return model.Result{Package: name, Status: plan.Waiting}
		} else if err != nil {
			return model.Result{Package: name, Status: plan.Skipped, Message: err.Error()}
		}
	}
	child, err := begin(g.life, model.Request{Action: model.Upgrade, Package: name, By: parent.By}, parent.ID)
	if err != nil {
		return model.Result{Package: name, Status: model.JobFailed, Message: err.Error()}
	}
	return model.Result{Package: name, Status: model.JobRunning, Job: child.ID}
}

// awaitTurn passes a cancellation on to the run's own job, and to no other.
func (g *Guardian) awaitTurn(j *jobs.Job, result model.Result) model.Result {
	child, err := g.Queue.Wait(j.Context, result.Job)
	if err != nil && g.life.Err() == nil && child.Status == model.JobRunning {
		if own := g.Queue.ChildOf(j.Read().ID, result.Package); own == nil || own.Read().ID != child.ID {
			result.Status, result.Message = plan.Skipped, "it has a job of its own, which goes on"
			return result
		}
		_, _ = g.Queue.Cancel(child.ID) // It may just have ended.
		child, _ = g.Queue.Wait(g.life, child.ID)
	}
	result.Status, result.Message = cmp.Or(child.Status, model.JobFailed), cmp.Or(child.Error, child.Message, "its job is lost")
	if snap := g.snap(result.Package); child.Status == model.JobDone && snap != nil {
		result.Message = "now at " + snap.Version
		if _, remarks, has := strings.Cut(child.Message, "; "); has {
			result.Message += "; " + remarks
		}
	}
	return result
}

func summarise(results []model.Result, remark string) (string, error) {
	if len(results) == 0 && remark == "" {
		return "Everything is up to date", nil
	}
	var failed []string
	counts := map[string]int{}
	for _, result := range results {
		if counts[result.Status]++; result.Status == model.JobFailed || result.Status == model.JobCancelled {
			failed = append(failed, result.Package)
		}
	}
	summary := fmt.Sprintf("%d updated, %d skipped%s", counts[model.JobDone], counts[plan.Skipped], remark)
	if len(failed) > 0 {
		return "", fmt.Errorf("cannot update %s; %s", strings.Join(failed, ", "), summary)
	}
	return summary, nil
}
