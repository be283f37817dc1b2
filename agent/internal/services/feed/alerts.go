package feed

import (
	"context"
	"fmt"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
)

// keepsFailing is how many syncs in a row have to fail before the owner is told.
const keepsFailing = 3

// alerts leaves the error out, since it may repeat an address with a key in it.
func (s *Service) alerts(context.Context) (alerts []service.Alert, _ error) {
	for _, f := range s.allFeeds() {
		if f.mirror == nil {
			continue
		}
		alert, sync := service.Alert{Key: f.name + " "}, f.mirror.status()
		switch {
		case sync.Failures >= keepsFailing:
			alert.Kind, alert.Title, alert.Problem = "mirror-failing", "The mirror "+f.name+" keeps failing", true
			alert.Text = fmt.Sprintf(`Its last %d syncs have failed, and it goes on serving what it has. "webdm feed list" says why.`, sync.Failures)
			alert.Over = "The mirror " + f.name + " is no longer failing"
		case sync.State != api.FeedSynced:
			alert.Unknown = true
		default:
			continue
		}
		alerts = append(alerts, alert)
	}
	return alerts, nil
}
