package main

import (
	"context"

	"github.com/spf13/cobra"
)

// remoteFlags choose other devices than this one.
type remoteFlags struct{}

func (c *cli) addRemoteFlags(*cobra.Command) {}

// onEachAgent runs work for each agent that the user named.
func (c *cli) onEachAgent(_ context.Context, work func(*session) error) error {
	return c.onDefaultAgent(work)
}
