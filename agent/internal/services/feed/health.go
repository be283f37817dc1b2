package feed

import (
	"context"
	"fmt"
	"strings"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
)

const (
	// keepsFailing is how many syncs in a row have to fail before the owner is told.
	keepsFailing = 3
	// lackDelay is how long a mirror that syncs may lack something before the owner is told.
	lackDelay = 10 * time.Minute
)

// alerts leaves errors out, since they may repeat an address with a key in it.
func (s *Service) alerts(context.Context) (alerts []service.Alert, _ error) {
	for _, f := range s.allFeeds() {
		if f.mirror == nil {
			continue
		}
		alert, sync := service.Alert{Key: f.name + " "}, f.mirror.status()
		offline, err := s.readiness(f)
		switch {
		case err != nil:
			return nil, err
		case sync.Failures >= keepsFailing:
			alert.Kind, alert.Title, alert.Problem = "mirror-failing", "The mirror "+f.name+" keeps failing", true
			alert.Text = fmt.Sprintf(`Its last %d syncs have failed, and it goes on serving what it has. "webdm feed show %s" says why.`, sync.Failures, f.name)
			alert.Over = "The mirror " + f.name + " is no longer failing"
		case sync.State != api.FeedSynced:
			alert.Unknown = true
		case !offline.Ready:
			alert.Key += "lacks"
			alert.Kind, alert.Title, alert.Delay = "mirror-incomplete", "The mirror "+f.name+" is not ready for offline use", lackDelay
			alert.Text = fmt.Sprintf(`It syncs, but lacks files that screens need. "webdm feed show %s" names them.`, f.name)
			alert.Over = "The mirror " + f.name + " is ready for offline use"
		default:
			continue
		}
		alerts = append(alerts, alert)
	}
	return alerts, nil
}

func (s *Service) check(context.Context) (findings []api.Finding) {
	for _, f := range s.allFeeds() {
		if _, problem := s.ports.state(f.name); problem != nil {
			findings = append(findings, api.Finding{Check: "shell", Message: fmt.Sprintf("the shell of the feed %s is not served: %v", f.name, problem), Fix: portAdvice(f.name)})
		}
		if f.mirror != nil {
			findings = append(findings, s.checkMirror(f))
		}
	}
	return findings
}

func (s *Service) checkMirror(f *feed) api.Finding {
	finding, sync := api.Finding{Check: "mirror"}, f.mirror.status()
	offline, err := s.readiness(f)
	state := "is ready for offline use"
	if !offline.Ready {
		state = "is not ready for offline use: " + strings.Join(offline.Lacks[:min(len(offline.Lacks), 3)], "; ")
	}
	switch {
	case err != nil:
		finding.Message, finding.Fix = fmt.Sprintf("cannot read the mirror %s: %v", f.name, err), "restore the feed from a backup"
	case sync.Failures > 0:
		finding.Message = fmt.Sprintf("the mirror %s cannot sync (%s), and %s", f.name, sync.LastError, state)
		finding.Fix = fmt.Sprintf(`check the network and the upstream, and then run "webdm feed sync %s"`, f.name)
	default:
		if finding.Message, finding.OK = "the mirror "+f.name+" "+state, offline.Ready; !finding.OK {
			finding.Fix = fmt.Sprintf(`run "webdm feed sync %s", and mend at the upstream what it still lacks`, f.name)
		}
	}
	return finding
}

func (s *Service) metrics(_ context.Context, to service.Metrics) {
	for _, f := range s.allFeeds() {
		if f.mirror == nil {
			continue
		}
		sync := f.mirror.status()
		offline, err := s.readiness(f)
		to.Flag(sync.Failures > 0, "webdm_mirror_failing{feed=%q}", f.name)
		to.Flag(offline.Ready && err == nil, "webdm_mirror_ready{feed=%q}", f.name)
		if !sync.SyncedAt.IsZero() {
			to.Gauge(sync.SyncedAt.Unix(), "webdm_mirror_last_success_timestamp_seconds{feed=%q}", f.name)
		}
	}
}
