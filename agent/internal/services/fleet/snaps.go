package fleet

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"webdm/agent/internal/services/fleet/plan"
	"webdm/snapops"
)

var errOutsideWindow = errors.New(plan.WaitsForWindow)

// convergeSnap runs jobs until the snap is as wanted, or absent for nil.
func (p *pass) convergeSnap(name string, wanted *plan.Snap) error {
	// A job from before a restart, or the owner's, comes first.
	if snap, _ := p.manager.Local(name); snap.Job != "" {
		if job, err := p.manager.Wait(p.ctx, snap.Job); err == nil && job.By == jobsBy && undidItself(job) && wanted != nil && job.Version == wanted.Version {
			p.markCrashed(name, job.Error)
		}
	}
	if snap, _ := p.manager.Local(name); !p.hasGivenUp(name) {
		if job, failed := p.failedProbation(snap); failed {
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
		if request.Action == snapops.Upgrade && p.target.State.Window != "" && !p.options.WindowIsOpen(p.ctx) {
			return errOutsideWindow
		}
		request.Package, request.By, request.Unattended = name, jobsBy, true
		before, _ := p.manager.Local(name)
		if request.Action == snapops.Install || request.Action == snapops.Upgrade {
			p.setUnproven(name, true)
		}
		job, err := p.manager.Do(p.ctx, request)
		if err == nil {
			if request.Action == snapops.Upgrade {
				p.markUpgraded(name)
			}
			job, err = p.manager.Wait(p.ctx, job.ID)
		}
		switch {
		case err != nil || p.ctx.Err() != nil:
			return cmp.Or(err, p.ctx.Err())
		case undidItself(job):
			p.markCrashed(name, job.Error)
		case job.Status != snapops.JobDone:
			return fmt.Errorf("%s: %s", job.Summary, cmp.Or(job.Error, job.Status))
		case request.Action == snapops.Remove, wasJudged(job, before):
			p.setUnproven(name, false)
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
	return snapops.Request{}, p.prove(snap)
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
	// snapd refreshes any signed snap by itself, even one that came as a file and tracks no channel.
	case wanted.Version != "" && !snap.Unsigned && !snap.Held:
		return snapops.Request{Action: snapops.Hold}
	case followsChannel && snap.Held:
		return snapops.Request{Action: snapops.Unhold}
	case followsChannel && !follows(snap.Channel, wanted.Channel):
		request.Action = snapops.Upgrade
	default:
		return snapops.Request{}
	}
	return request
}

// follows takes a bare risk to be met on any track, since snapd keeps the snap's track or takes the store's default.
func follows(channel, wanted string) bool {
	split := func(channel string) (track, rest string) {
		first, rest, _ := strings.Cut(channel, "/")
		if slices.Contains([]string{"stable", "candidate", "beta", "edge"}, first) {
			return "", channel
		}
		return first, cmp.Or(rest, "stable")
	}
	track, rest := split(channel)
	wantedTrack, wantedRest := split(wanted)
	return channel != "" && rest == wantedRest && (wantedTrack == "" || wantedTrack == cmp.Or(track, "latest"))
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
