package fleet

import (
	"fmt"
	"slices"

	"webdm/internal/await"
	"webdm/snapops"
)

// crashLoop is how many automatic restarts count as not staying up.
const crashLoop = 2

// undidItself leaves out an upgrade that went back because the owner cancelled it.
func undidItself(job snapops.Job) bool { return job.RolledBack && job.Status == snapops.JobFailed }

// wasWatched reports whether a job has seen every service stay up. Only an upgrade watches, and only what was healthy before it.
func (p *pass) wasWatched(job snapops.Job, before snapops.Package) bool {
	after, _ := p.manager.Local(job.Package)
	return job.Kind == string(snapops.Upgrade) && !slices.ContainsFunc(after.Services, func(service snapops.Service) bool {
		old := serviceOf(before, service.Name)
		return old.State != "running" || old.Restarts > 0
	})
}

func serviceOf(snap snapops.Package, name string) snapops.Service {
	if i := slices.IndexFunc(snap.Services, func(service snapops.Service) bool { return service.Name == name }); i >= 0 {
		return snap.Services[i]
	}
	return snapops.Service{}
}

// prove watches a version that no job has watched. It is not undone, but has to halt a rollout all the same.
func (p *pass) prove(snap snapops.Package) error {
	if !p.isUnproven(snap.Name) {
		return nil
	}
	if len(snap.Services) > 0 && p.options.Settle > 0 {
		if !await.Sleep(p.ctx, p.options.Settle) {
			return p.ctx.Err()
		}
		after, err := p.manager.Get(p.ctx, snap.Name, snapops.Filter{InstalledOnly: true})
		if err != nil {
			return err
		}
		for _, service := range after.Services {
			// Old restarts say nothing against a service that has since been mended, such as by a setting.
			goesOn := service.State == "restarting" || service.Restarts > serviceOf(snap, service.Name).Restarts
			if service.State == "failed" || service.Restarts >= crashLoop && goesOn {
				p.markCrashed(snap.Name, fmt.Sprintf("the service %s of version %s does not stay up, and that version is still installed", service.Name, after.Version))
				return nil
			}
		}
	}
	p.setUnproven(snap.Name, false)
	return nil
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
