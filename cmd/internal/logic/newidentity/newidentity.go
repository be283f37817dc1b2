// Package newidentity waits for an agent that starts afresh to change its identity. It only asks the agent.
package newidentity

import (
	"context"
	"errors"
	"time"

	"webdm/agent/client"
	"webdm/internal/await"
)

const (
	patience = 30 * time.Second
	pause    = 50 * time.Millisecond
)

// Change calls ask and, with wait, returns once the agent has another ID. Only the control socket outlasts
// that change, since the certificate is part of it.
func Change(ctx context.Context, agent *client.Client, wait bool, ask func() error) error {
	before, err := agent.Identity(ctx)
	if err == nil {
		err = ask()
	}
	if err != nil || !wait {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for await.Sleep(ctx, pause) {
		if now, err := agent.Identity(ctx); err == nil && now.ID != before.ID {
			return nil
		}
	}
	return errors.New(`the agent has not come back with another identity: run "webdm doctor" for the cause`)
}
