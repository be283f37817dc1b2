package snapops

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"webdm/snapops/internal/engine"
	"webdm/snapops/internal/snapfile"
)

const (
	healthPoll = 200 * time.Millisecond
	// crashLoop is how many automatic restarts count as "keeps restarting".
	crashLoop = 2
	// loopCheck is how long a service with past restarts is watched, to tell whether it is healthy now.
	loopCheck = 3 * time.Second
	// watchBeginsAt is the progress at which an upgrade is applied and its watch begins.
	watchBeginsAt = 80
	failureLines  = 20
)

// guard is how an upgrade is undone. It is journalled before the upgrade begins, and replaced, never edited.
type guard struct {
	// Revision and Version are those to go back to.
	Revision string `json:"revision"`
	Version  string `json:"version"`
	Classic  bool   `json:"classic,omitempty"`
	// Healthy lists the services that have to stay so. It is known once Armed is set.
	Armed   bool     `json:"armed,omitempty"`
	Healthy []string `json:"healthy,omitempty"`
	// Undoing is set once the way back has begun. Reason is empty if that was asked for.
	Undoing bool   `json:"undoing,omitempty"`
	Reason  string `json:"reason,omitempty"`
}

// arm notes which services are healthy before the upgrade.
func (m *Manager) arm(j *job) {
	r := m.read(j)
	armed := *r.Guard
	armed.Armed = true
	if m.config.Settle > 0 {
		first, _ := m.readServices(j.ctx, r.Package)
		second := first
		if slices.ContainsFunc(first, func(s engine.ServiceState) bool { return s.Restarts > 0 }) {
			m.show(j, 0, 0, "Checking the services", false)
			pause(j.ctx, min(loopCheck, m.config.Settle))
			second, _ = m.readServices(j.ctx, r.Package)
		}
		for _, service := range second {
			if service.State == engine.StateRunning && slices.ContainsFunc(first, func(s engine.ServiceState) bool { return sameCondition(s, service) }) {
				armed.Healthy = append(armed.Healthy, service.Name)
			}
		}
	}
	if m.life.Err() == nil {
		m.commit(j, func(r *record) { r.Guard = &armed })
	}
}

// watchHealth lets the services settle, and goes back if one does not. A resumed job watches afresh.
func (m *Manager) watchHealth(j *job) error {
	r := m.read(j)
	snap := m.installedSnaps()[r.Package]
	if snap == nil || snap.Revision == r.Guard.Revision {
		return nil
	}
	watch := settling{window: m.config.Settle, watched: watchedServices(r.Guard.Healthy, snap)}
	if len(watch.watched) == 0 {
		return nil
	}
	for began := time.Now(); pause(j.ctx, healthPoll); {
		states, err := m.readServices(j.ctx, r.Package)
		if err != nil {
			continue // Health that cannot be seen is neither good nor bad.
		}
		elapsed := time.Since(began)
		settled, culprit, fault := watch.judge(states, elapsed)
		if settled {
			return nil
		}
		if culprit != "" {
			lines := m.lastLines(snap.Name, culprit)
			m.reject(snap.Name, snap.Version)
			return m.beginUndo(j, fmt.Sprintf("the service %s of version %s %s", culprit, snap.Version, fault), lines)
		}
		share := int(min(elapsed, watch.window) * (99 - watchBeginsAt) / max(watch.window, 1))
		m.show(j, watchBeginsAt+share, 100, "Watching the services settle", false)
	}
	if m.life.Err() != nil {
		return m.life.Err()
	}
	return m.beginUndo(j, "", nil)
}

// watchedServices leaves out those that the new version has dropped, or does not mean to keep running.
func watchedServices(healthy []string, snap *installedSnap) []string {
	return slices.DeleteFunc(slices.Clone(healthy), func(name string) bool {
		return !slices.Contains(snap.Services, name) || slices.ContainsFunc(snap.meta.Apps, func(app snapfile.App) bool {
			return app.Name == name && (app.Daemon == "oneshot" || app.Timer != "")
		})
	})
}

// settling judges services by their restarts and results, since one in a crash loop often shows as running.
type settling struct {
	window  time.Duration
	watched []string
}

// judge gives neither verdict while it is too early. A service that is in doubt
// when the window ends, having restarted once or not yet started, gets a second one.
func (s settling) judge(states []engine.ServiceState, elapsed time.Duration) (settled bool, culprit, fault string) {
	settled = elapsed >= s.window
	for _, service := range states {
		running := service.State == engine.StateRunning
		switch {
		case !slices.Contains(s.watched, service.Name):
		case service.Restarts >= crashLoop:
			return false, service.Name, "keeps restarting"
		case service.State == engine.StateFailed:
			return false, service.Name, "failed"
		case elapsed < 2*s.window:
			settled = settled && running && service.Restarts == 0
		case service.State == engine.StateStarting && service.Restarts == 0:
			settled = false // systemd ends a start that takes too long.
		case !running:
			return false, service.Name, "stopped"
		}
	}
	return settled, "", ""
}

func (m *Manager) lastLines(snap, service string) (lines []string) {
	ctx, cancel := context.WithTimeout(m.life, engineWait)
	defer cancel()
	// The rollback matters more than the log.
	_ = m.engine.Logs(ctx, engine.LogQuery{Snap: snap, Service: service, Lines: failureLines}, func(line engine.LogLine) error {
		lines = append(lines, fmt.Sprintf("%.500s", line.Message))
		return nil
	})
	return lines
}

func (m *Manager) beginUndo(j *job, reason string, lines []string) error {
	m.commit(j, func(r *record) {
		undoing := *r.Guard
		undoing.Undoing, undoing.Reason = true, reason
		r.Guard, r.Log, r.Message = &undoing, lines, "Going back to "+undoing.Version
		r.Steps = []engine.Op{{Kind: engine.Revert, Snap: r.Package, Revision: undoing.Revision, Classic: undoing.Classic}}
	})
	return m.undo(j)
}

// undo cannot be cancelled, since that would leave the broken version running.
func (m *Manager) undo(j *job) error {
	way := m.read(j).Guard
	if err := m.applySteps(m.life, j); err != nil {
		// The text alone, so that an aborted undo does not pass for a cancelled job.
		return errors.New(joinClauses(way.Reason, fmt.Sprintf("going back to %s failed: %v", way.Version, err)))
	}
	m.commit(j, func(r *record) { r.RolledBack = true })
	if way.Reason == "" {
		return engine.ErrCancelled
	}
	return fmt.Errorf("%s, so version %s and its data are back", way.Reason, way.Version)
}

func joinClauses(first, second string) string {
	if first == "" {
		return second
	}
	return first + ", and " + second
}
