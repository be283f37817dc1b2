// Command webdm runs the agent of a small Linux device, and talks to it.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/agent/client"
)

const (
	exitFailed      = 1
	exitUsage       = 2
	exitUnreachable = 3
	exitInterrupted = 130
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // A second signal ends the program at once.
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// usageError is a mistake in the command's words, found after cobra accepted them.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func run(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) int {
	c := &cli{in: in, out: out, errOut: errOut}
	root := c.root()
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return exitInterrupted
	}
	_, _ = fmt.Fprintln(errOut, "webdm:", plainLines(err.Error()))
	if _, misused := errors.AsType[usageError](err); misused || !c.started {
		_, _ = fmt.Fprintf(errOut, "See \"%s --help\".\n", cmd.CommandPath())
		return exitUsage
	}
	if errors.Is(err, client.ErrUnreachable) {
		return exitUnreachable
	}
	return exitFailed
}

func (c *cli) root() *cobra.Command {
	root := &cobra.Command{
		Use:           "webdm",
		Short:         "Manage a small Linux device's snaps and local content",
		Version:       agent.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
			c.started = err == nil
			return err
		},
	}
	root.SetIn(c.in)
	root.SetOut(c.out)
	root.SetErr(c.errOut)
	flags := root.PersistentFlags()
	flags.StringVar(&c.stateDir, "state-dir", "", "the agent's state `folder`")
	flags.StringVar(&c.configFile, "config", "", "the YAML settings `file`")
	flags.BoolVar(&c.json, "json", false, "print JSON")
	c.addRemoteFlags(root)

	for _, section := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Snaps:", c.snapCommands()},
		{"Devices:", slices.Concat([]*cobra.Command{c.serveCommand()}, c.machineCommands(), c.upkeepCommands(), c.deviceCommands(), c.fleetCommands())},
		{"Access:", c.accessCommands()},
		{"Local content:", slices.Concat(c.feedCommands(), c.pinCommands(), c.contentCommands(), c.dataCommands())},
	} {
		root.AddGroup(&cobra.Group{ID: section.title, Title: section.title})
		for _, command := range section.commands {
			command.GroupID = section.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(c.packagingCommands()...)
	return root
}

// group makes a command that only holds others, and refuses an unknown one.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	parent := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() }}
	parent.AddCommand(commands...)
	return parent
}
