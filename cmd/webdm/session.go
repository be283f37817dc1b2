package main

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"sync"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
)

// cli is the flags and streams that every command shares.
type cli struct {
	in          io.Reader
	out, errOut io.Writer

	stateDir, configFile string
	json                 bool
	remote               remoteFlags
	// started is set once the command's words have been accepted.
	started bool

	readInput sync.Once
	input     []byte
	inputErr  error
}

// session is one command's dealings with one agent.
type session struct {
	*client.Client
	// out takes results, and errOut progress and remarks.
	out, errOut io.Writer
	json        bool
	// local is set for the agent of this machine.
	local bool
}

// action is the body of a command that talks to an agent. It may run several
// times at once, for several devices.
type action func(ctx context.Context, s *session, args []string) error

// command makes a command that runs act on each agent that the user named.
func (c *cli) command(use, short string, args cobra.PositionalArgs, act action) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		return c.onEachAgent(cmd.Context(), func(s *session) error { return act(cmd.Context(), s, args) })
	}}
}

// config gives the settings: flags over the environment, over the file, over the defaults.
func (c *cli) config() (agent.Config, error) {
	config, err := agent.LoadConfig(cmp.Or(c.configFile, os.Getenv("WEBDM_CONFIG")), os.Environ())
	config.StateDir = cmp.Or(c.stateDir, config.StateDir)
	return config, err
}

// onDefaultAgent works on the agent at WEBDM_URL, or else on this machine's.
func (c *cli) onDefaultAgent(work func(*session) error) error {
	s := &session{out: c.out, errOut: c.errOut, json: c.json}
	if url := os.Getenv("WEBDM_URL"); url != "" {
		s.Client = client.New(url, os.Getenv("WEBDM_TOKEN"), nil)
	} else {
		config, err := c.config()
		if err != nil {
			return err
		}
		s.Client, s.local = client.Local(config.StateDir), true
	}
	defer s.Close()
	return work(s)
}

// stdin reads all of standard input once, so that every device gets the same.
func (c *cli) stdin() (io.Reader, error) {
	c.readInput.Do(func() { c.input, c.inputErr = io.ReadAll(c.in) })
	return bytes.NewReader(c.input), c.inputErr
}
