package snapops

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const (
	resultWaiting = "waiting"
	resultSkipped = "skipped"
)

// upgradeAll runs an ordinary upgrade job for each snap in turn.
func (m *Manager) upgradeAll(j *job) (string, error) {
	var remark string
	if m.read(j).Results == nil {
		m.show(j, 0, 0, "Checking for updates", false)
		if m.store.checkUpdatesNow(j.ctx) != nil {
			remark = ", but the Snap Store did not answer"
		}
		results := m.currentView().planUpgrades()
		m.commit(j, func(r *record) { r.Results = results })
	}
	total := len(m.read(j).Results)
	for i := range total {
		result := m.read(j).Results[i]
		m.show(j, 100*i/total, 0, "Updating "+result.Package, false)
		if result.Status == resultWaiting {
			result = m.beginUpgrade(j, result)
			m.setResult(j, i, result)
		}
		if result.Status == JobRunning {
			if result = m.awaitUpgrade(j, result); m.life.Err() != nil {
				return "", m.life.Err()
			}
			m.setResult(j, i, result)
		}
	}
	if j.ctx.Err() != nil {
		return "", context.Cause(j.ctx)
	}
	return summarise(m.read(j).Results, remark)
}

// planUpgrades lists each snap that has an update or is getting one, webdm last, since its upgrade restarts it.
func (v *view) planUpgrades() []Result {
	var results, last []Result
	for _, p := range v.sorted {
		result := Result{Package: p.Name, Status: resultSkipped}
		switch {
		case p.Status == StatusUpdating:
			result.Status, result.Job = JobRunning, p.Job
		case !p.UpdateAvailable:
			continue
		case p.Held:
			result.Message = "its updates are held"
		case p.UpdateRejected:
			result.Message = fmt.Sprintf("version %s was rolled back before", p.UpdateVersion)
		case p.Disabled:
			result.Message = "it is disabled"
		case p.ManagedBy != "":
			result.Message = "the " + p.ManagedBy + " manages it"
		default:
			result.Status = resultWaiting
		}
		if p.Name == selfName {
			last = append(last, result)
		} else {
			results = append(results, result)
		}
	}
	return append(results, last...)
}

func (m *Manager) beginUpgrade(j *job, result Result) Result {
	if j.ctx.Err() != nil {
		if m.life.Err() == nil {
			result.Status = JobCancelled
		}
		return result
	}
	child, err := m.Do(m.life, Request{Action: Upgrade, Package: result.Package, By: m.read(j).By})
	if busy, ok := errors.AsType[*Error](err); ok && busy.Job != "" {
		// The job in the way is perhaps this one's own, begun just before a kill.
		if other, _ := m.Job(busy.Job); other.Kind == string(Upgrade) {
			child, err = other, nil
		}
	}
	if err != nil {
		return Result{Package: result.Package, Status: JobFailed, Message: err.Error()}
	}
	return Result{Package: result.Package, Status: JobRunning, Job: child.ID}
}

func (m *Manager) awaitUpgrade(j *job, result Result) Result {
	child, err := m.Wait(j.ctx, result.Job)
	if err != nil && m.life.Err() == nil && child.Status == JobRunning {
		_, _ = m.Cancel(child.ID) // It may just have ended.
		child, _ = m.Wait(m.life, child.ID)
	}
	result.Status, result.Message = cmp.Or(child.Status, JobFailed), cmp.Or(child.Error, child.Message, "its job is lost")
	if snap := m.installedSnaps()[result.Package]; child.Status == JobDone && snap != nil {
		result.Message = "now at " + snap.Version
	}
	return result
}

func (m *Manager) setResult(j *job, i int, result Result) {
	m.commit(j, func(r *record) {
		r.Results = slices.Clone(r.Results)
		r.Results[i] = result
	})
}

func summarise(results []Result, remark string) (string, error) {
	if len(results) == 0 && remark == "" {
		return "Everything is up to date", nil
	}
	var failed []string
	counts := map[string]int{}
	for _, result := range results {
		if counts[result.Status]++; result.Status == JobFailed || result.Status == JobCancelled {
			failed = append(failed, result.Package)
		}
	}
	summary := fmt.Sprintf("%d updated, %d skipped%s", counts[JobDone], counts[resultSkipped], remark)
	if len(failed) > 0 {
		return "", fmt.Errorf("cannot update %s; %s", strings.Join(failed, ", "), summary)
	}
	return summary, nil
}
