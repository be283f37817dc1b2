package fleet

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"webdm/agent/internal/fleet/plan"
	"webdm/snapops"
)

// convergeSnap runs jobs until the snap is as wanted, or absent for nil.
func (p *pass) convergeSnap(name string, wanted *plan.Snap) error {
	// A job from before a restart, or the owner's, comes first.
	if snap, _ := p.manager.Local(name); snap.Job != "" {
		if job, err := p.manager.Wait(p.ctx, snap.Job); err == nil && job.By == jobsBy && job.RolledBack && wanted != nil && job.Version == wanted.Version {
			p.markCrashed(name, job.Error)
		}
	}
	var done []snapops.Action
	for !p.hasGivenUp(name) {
		request, err := p.nextRequest(name, wanted)
		if err != nil {
			return err
		}
		if request.Action == "" {
			return p.pruneFiles(name)
		}
		if slices.Contains(done, request.Action) {
			return fmt.Errorf("the job to %s it was done, but it still differs from the plan", request.Action)
		}
		done = append(done, request.Action)
		request.Package, request.By = name, jobsBy
		job, err := p.manager.Do(p.ctx, request)
		if err == nil {
			job, err = p.manager.Wait(p.ctx, job.ID)
		}
		switch {
		case err != nil || p.ctx.Err() != nil:
			return cmp.Or(err, p.ctx.Err())
		case job.RolledBack && job.Status == snapops.JobFailed:
			p.markCrashed(name, job.Error)
		case job.Status != snapops.JobDone:
			return fmt.Errorf("%s: %s", job.Summary, cmp.Or(job.Error, job.Status))
		}
	}
	return nil
}

func (p *pass) nextRequest(name string, wanted *plan.Snap) (snapops.Request, error) {
	snap, _ := p.manager.Local(name)
	if request := versionRequest(snap, wanted); request.Action != "" || wanted == nil {
		return request, nil
	}
	if len(wanted.Settings) > 0 {
		present, err := p.manager.Settings(p.ctx, name)
		if differing := differingSettings(present, wanted.Settings); err != nil || len(differing) > 0 {
			return snapops.Request{Action: snapops.Configure, Settings: differing}, err
		}
	}
	return snapops.Request{}, p.checkNewSnap(snap)
}

// versionRequest gives the next request that brings a snap to its version or channel, or one with no action.
func versionRequest(snap snapops.Package, wanted *plan.Snap) snapops.Request {
	installed := snap.Revision != ""
	if wanted == nil {
		if installed {
			return snapops.Request{Action: snapops.Remove}
		}
		return snapops.Request{}
	}
	request := snapops.Request{Version: wanted.Version, Channel: wanted.Channel, Classic: wanted.Classic}
	followsChannel := wanted.Channel != ""
	switch {
	case !installed:
		request.Action = snapops.Install
	case wanted.Version != "" && snap.Version != wanted.Version:
		request.Action = snapops.Upgrade
	// snapd would otherwise refresh the snap by itself, away from its version.
	case wanted.Version != "" && snap.Channel != "" && !snap.Held:
		return snapops.Request{Action: snapops.Hold}
	case followsChannel && snap.Held:
		return snapops.Request{Action: snapops.Unhold}
	case followsChannel && fullChannel(snap.Channel) != fullChannel(wanted.Channel):
		request.Action = snapops.Upgrade
	default:
		return snapops.Request{}
	}
	return request
}

// fullChannel spells out the track and the risk, as snapd does.
func fullChannel(channel string) string {
	first, _, hasMore := strings.Cut(channel, "/")
	switch {
	case slices.Contains([]string{"stable", "candidate", "beta", "edge"}, first):
		return "latest/" + channel
	case !hasMore:
		return channel + "/stable"
	}
	return channel
}

func differingSettings(present, wanted map[string]json.RawMessage) map[string]json.RawMessage {
	differing := map[string]json.RawMessage{}
	for option, value := range wanted {
		path := strings.Split(option, ".")
		var has, wants any
		_ = json.Unmarshal(present[path[0]], &has) // One that is not set stays nil, as null does.
		_ = json.Unmarshal(value, &wants)
		for _, key := range path[1:] {
			section, _ := has.(map[string]any)
			has = section[key]
		}
		if !reflect.DeepEqual(has, wants) {
			differing[option] = value
		}
	}
	return differing
}

// checkNewSnap watches a first install, which has no way back and so no watch in its job, but should halt a rollout all the same.
func (p *pass) checkNewSnap(snap snapops.Package) error {
	jobs := p.manager.Jobs()
	i := slices.IndexFunc(jobs, func(job snapops.Job) bool { return job.Package == snap.Name && job.Kind == string(snapops.Install) })
	if len(snap.Services) == 0 || i < 0 || jobs[i].By != jobsBy || time.Since(jobs[i].EndedAt).Abs() > p.options.Settle+time.Minute {
		return nil
	}
	if !pause(p.ctx, min(p.options.Settle, p.options.Settle-time.Since(jobs[i].EndedAt))) {
		return p.ctx.Err()
	}
	snap, err := p.manager.Get(p.ctx, snap.Name, snapops.Filter{InstalledOnly: true})
	for _, service := range snap.Services {
		if snap.Version == jobs[i].Version && (service.State == "failed" || service.Restarts >= 2) {
			p.markCrashed(snap.Name, fmt.Sprintf("the service %s of version %s does not stay up, and there is no earlier version to go back to", service.Name, snap.Version))
		}
	}
	return err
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
