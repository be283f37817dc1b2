package upgrade

import (
	"context"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/jobs"
	"webdm/snapops/internal/model"
	"webdm/snapops/internal/view"
)

// rebuildSandbox is for a snap whose sandbox snapd was building when the power failed. snapd goes on as if it were
// complete, and the snap never starts. Enabling it builds the sandbox afresh, and keeps its data and connections.
func (g *Guardian) rebuildSandbox(j *jobs.Job, name string) {
	sandboxer, builds := g.Engine.(engine.Sandboxer)
	// Nobody would be there to enable webdm itself, whose hooks undo a version that cannot start.
	snap := g.snap(name)
	if !builds || !j.Resumed || snap == nil || name == model.Self {
		return
	}
	off, on := "sandbox-off-"+snap.Revision, "sandbox-on-"+snap.Revision
	if !j.Began(name, off) && (snap.Disabled || !sandboxer.HalfBuilt(g.life, snap.Snap)) {
		return
	}
	err := j.Once(g.life, off, engine.Op{Kind: engine.Disable, Snap: name, Patient: true})
	if err == nil {
		err = j.Once(g.life, on, engine.Op{Kind: engine.Enable, Snap: name, Patient: true})
	}
	if g.View.Reload(); err != nil && g.life.Err() == nil {
		j.Remark("a power cut left the sandbox of %s half built, and it could not be rebuilt (%v): disable the snap, and enable it", name, err)
	}
}

// survivors names the services that still run an earlier revision. If the power fails after snapd has stopped
// them, they start again with the machine, and snapd goes on as if they had not.
//
// Both times are as the clock showed them then, so setting it forward hides none. A clock that has gone back costs one restart.
func (g *Guardian) survivors(snap *view.Snap) (names []string) {
	if len(snap.Services) == 0 {
		return nil
	}
	replaceable := map[string]bool{}
	for _, app := range snap.Meta.Services() {
		replaceable[app.Name] = app.RefreshMode != "endure"
	}
	ctx, cancel := context.WithTimeout(g.life, view.EngineWait)
	defer cancel()
	services, _ := g.Engine.Services(ctx, snap.Snap) // What cannot be read counts for nothing.
	for _, s := range services {
		if replaceable[s.Name] && len(s.PIDs) > 0 && !s.Began.IsZero() && s.Began.Before(snap.InstalledAt) {
			names = append(names, s.Name)
		}
	}
	return names
}

// replaceSurvivors does so once for each revision of a job. The verdict sees a service that does not come back.
func (g *Guardian) replaceSurvivors(j *jobs.Job) {
	if snap := g.snap(j.Read().Package); snap != nil {
		_ = g.Control(j, snap.Name, "survivors-"+snap.Revision, engine.Op{Kind: engine.Restart, Services: g.survivors(snap)})
	}
}

// replaceSurvivorsUnlisted is for a change that gets no job. The snap's health shows a service that does not come back.
func (g *Guardian) replaceSurvivorsUnlisted(snap *view.Snap) {
	// With no job to remember it, webdm could restart itself without end.
	if names := g.survivors(snap); len(names) > 0 && snap.Name != model.Self {
		ctx, cancel := context.WithTimeout(g.life, retryWait)
		defer cancel()
		_ = g.Queue.Unlisted(ctx, engine.Op{Kind: engine.Restart, Snap: snap.Name, Services: names})
	}
}
