package auth

import (
	"context"
	"fmt"
	"slices"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/service"
)

func (s *Service) alerts(context.Context) (alerts []service.Alert, _ error) {
	for _, token := range s.Tokens() {
		if token.Kind == api.TokenPaired && slices.Contains(token.Scopes, string(route.Admin)) {
			alerts = append(alerts, service.Alert{
				Key: token.ID, Kind: "admin-paired", Event: true, Title: "A new admin was paired",
				Text: fmt.Sprintf("It calls itself %q. If that was not you, revoke it on the page, under Access.", token.Name),
			})
		}
	}
	return alerts, nil
}
