// Package cli is what all commands share: the common flags, a session with each agent that the user
// named, prompts, tables and progress bars. It may touch the standard streams, the environment, the
// settings and the stored logins, and it knows no command.
package cli

import (
	"cmp"
	"context"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/logins"
)

// Program is the flags and streams that every command shares.
type Program struct {
	In          io.Reader
	Out, ErrOut io.Writer

	stateDir, configFile string
	json                 bool
	devices              []string

	readInput sync.Once
	input     []byte
	inputErr  error
}

// AddFlags gives root the flags that every command takes.
func (c *Program) AddFlags(root *cobra.Command) {
	flags := root.PersistentFlags()
	flags.StringVar(&c.stateDir, "state-dir", "", "the agent's state `folder`")
	flags.StringVar(&c.configFile, "config", "", "the YAML settings `file`")
	flags.BoolVar(&c.json, "json", false, "print JSON")
	flags.StringSliceVar(&c.devices, "device", nil,
		"work on the devices with these `names`, separated by commas (see \"webdm login\")")
}

// CheckFlags refuses a use of the shared flags that makes no sense for cmd.
func (c *Program) CheckFlags(cmd *cobra.Command) error {
	if !cmd.Flags().Changed("device") {
		return nil
	}
	// An empty variable in a script must not turn the command on this machine.
	if len(logins.Names(c.devices)) == 0 {
		return failure.Usagef("--device is empty: name a device")
	}
	if cmd.Parent() == cmd.Root() && slices.Contains([]string{"serve", "login", "logins"}, cmd.Name()) {
		return failure.Usagef("%s works on this machine only, and takes no --device", cmd.CommandPath())
	}
	return nil
}

// Action is the body of a command that talks to an agent. It may run several
// times at once, for several devices.
type Action func(ctx context.Context, s *Session, args []string) error

// Command makes a command that runs act on each agent that the user named.
func (c *Program) Command(use, short string, args cobra.PositionalArgs, act Action) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		return c.OnEachAgent(cmd.Context(), func(s *Session) error { return act(cmd.Context(), s, args) })
	}}
}

// Group makes a command that only holds others, and refuses an unknown one.
func Group(name, short string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	parent.AddCommand(commands...)
	return parent
}

// Config gives the settings: flags over the environment, over the file, over the defaults.
func (c *Program) Config() (agent.Config, error) {
	config, err := agent.LoadConfig(cmp.Or(c.configFile, os.Getenv("WEBDM_CONFIG")), os.Environ())
	config.StateDir = cmp.Or(c.stateDir, config.StateDir)
	return config, err
}
