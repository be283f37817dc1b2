package fleet

import (
	"fmt"
	"slices"
	"time"

	"webdm/internal/await"
	"webdm/snapops"
)

// startingPoll is how often a snap that is still starting is looked at.
const startingPoll = 250 * time.Millisecond

// undidItself leaves out an upgrade that went back because the owner cancelled it.
func undidItself(job snapops.Job) bool { return job.RolledBack && job.Status == snapops.JobFailed }

// wasJudged reports whether a job has seen the snap work. A change is judged only against what worked before it.
func wasJudged(job snapops.Job, before snapops.Package) bool {
	changed := job.Kind == string(snapops.Upgrade) || job.Kind == "revert"
	return job.Kind == string(snapops.Install) || changed && before.Health.State == snapops.HealthOK && len(before.Services) > 0
}

// prove watches a version that no job has judged. It is not undone, but has to halt a rollout all the same.
func (p *pass) prove(snap snapops.Package) error {
	if !p.isUnproven(snap.Name) {
		return nil
	}
	// A snap is not called starting for ever, so this ends.
	for delay := p.options.Settle; len(snap.Services) > 0 && delay > 0; delay = startingPoll {
		if !await.Sleep(p.ctx, delay) {
			return p.ctx.Err()
		}
		after, err := p.manager.Get(p.ctx, snap.Name, snapops.Filter{InstalledOnly: true})
		if err != nil {
			return err
		}
		if after.Health.State == snapops.HealthFailing {
			p.markCrashed(snap.Name, fmt.Sprintf("version %s does not stay up (%s), and that version is still installed", after.Version, after.Health.Reason))
			return nil
		}
		if after.Health.State != snapops.HealthStarting || p.hasGivenUp(snap.Name) {
			break
		}
	}
	if !p.hasGivenUp(snap.Name) {
		p.setUnproven(snap.Name, false)
	}
	return nil
}

// failedProbation gives the job that has undone this release's upgrade of a snap, if there is one.
func (p *pass) failedProbation(snap snapops.Package) (snapops.Job, bool) {
	job, err := p.manager.Job(snap.FailedJob)
	p.mu.Lock()
	defer p.mu.Unlock()
	return job, err == nil && job.By == jobsBy && undidItself(job) && slices.Contains(p.memory.Upgraded, snap.Name)
}

func (p *pass) markUpgraded(name string) {
	p.remember(func(m *memory) {
		if m.Release.ID == p.target.ID && !slices.Contains(m.Upgraded, name) {
			m.Upgraded = append(m.Upgraded, name)
		}
	})
}

func (p *pass) isUnproven(name string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Contains(p.memory.Unproven, name)
}

func (p *pass) setUnproven(name string, unproven bool) {
	if p.isUnproven(name) == unproven {
		return
	}
	p.remember(func(m *memory) {
		if m.Unproven = slices.DeleteFunc(m.Unproven, func(other string) bool { return other == name }); unproven {
			m.Unproven = append(m.Unproven, name)
		}
	})
}

func (p *pass) markCrashed(name, why string) {
	p.remember(func(m *memory) {
		if m.Release.ID != p.target.ID {
			return
		}
		if m.Crashed == nil {
			m.Crashed = map[string]string{}
		}
		m.Crashed[name] = why
	})
}

// hasGivenUp reports whether the snap crashed in this release, or the release has been replaced.
func (p *pass) hasGivenUp(name string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.memory.Crashed[name] != "" || p.memory.Release.ID != p.target.ID
}
