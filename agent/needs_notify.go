package agent

import (
	"cmp"
	"context"
	"os"
	"strings"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/services/notify"
)

func (a *app) notifyNeeds() notify.Needs {
	return notify.Needs{Sources: a.alerts, DeviceName: func() string {
		host, _ := os.Hostname()
		return cmp.Or(host, strings.TrimSuffix(a.name(), ".local"), "webdm")
	}}
}

// alerts asks every service, and adds one for each that cannot open.
func (a *app) alerts(ctx context.Context) (sources []notify.Source) {
	down := notify.Source{Name: "agent"}
	for _, s := range a.services {
		source := notify.Source{Name: s.routes.Name, Err: s.ready(ctx)}
		if source.Err != nil {
			down.Alerts = append(down.Alerts, service.Alert{
				Key: source.Name, Kind: "service-down", Title: "The " + source.Name + " service is down", Text: `"webdm doctor" says why.`,
				Problem: true, Over: "The " + source.Name + " service is back",
			})
		} else if s.Alerts != nil {
			source.Alerts, source.Err = s.Alerts(ctx)
			sources = append(sources, source)
		}
	}
	return append(sources, down)
}

// snapsChanged does not block.
func (a *app) snapsChanged() {
	a.tellFleet()
	messenger, _ := find[*notify.Service](a)
	messenger.Wake()
}
