package agent

import (
	"context"
	"time"

	"webdm/agent/internal/platform/auth"
	"webdm/agent/internal/platform/route"
)

func (a *app) issuePublishToken(ctx context.Context, name string, lifetime time.Duration) (string, error) {
	identities, err := opened[*auth.Service](ctx, a)
	if err != nil {
		return "", route.Unavailable("cannot make a token: %v", err)
	}
	token, err := identities.CreateToken(ctx, name, []string{string(route.Publish)}, lifetime)
	return token.Secret, err
}
