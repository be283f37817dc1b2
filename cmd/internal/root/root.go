// Package root puts the commands of all areas into one program, runs it and reports its failure. It
// touches only the streams that it is given.
package root

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/cmd/internal/access"
	"webdm/cmd/internal/backups"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/content"
	"webdm/cmd/internal/data"
	"webdm/cmd/internal/device"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/feed"
	"webdm/cmd/internal/fleet"
	"webdm/cmd/internal/notify"
	"webdm/cmd/internal/pins"
	"webdm/cmd/internal/reach"
	"webdm/cmd/internal/remote"
	"webdm/cmd/internal/snaps"
)

// Run carries out the command that args name, and returns the exit status.
func Run(ctx context.Context, args []string, in io.Reader, out, errOut io.Writer) int {
	c := &cli.Program{In: in, Out: out, ErrOut: errOut}
	root := New(c)
	accepted := false
	root.PersistentPreRunE = func(cmd *cobra.Command, _ []string) error {
		if err := c.CheckFlags(cmd); err != nil {
			return err
		}
		err := errors.Join(cmd.ValidateRequiredFlags(), cmd.ValidateFlagGroups())
		accepted = err == nil
		return err
	}
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if ctx.Err() != nil && errors.Is(err, context.Canceled) {
		return failure.ExitInterrupted
	}
	if !accepted {
		err = failure.Usage(err)
	}
	_, _ = fmt.Fprintln(errOut, "webdm:", cli.PlainLines(err.Error()))
	if failure.IsUsage(err) {
		_, _ = fmt.Fprintf(errOut, "See \"%s --help\".\n", cmd.CommandPath())
	}
	return failure.ExitStatus(err)
}

// New builds the tree of all commands. A new area of commands is one more entry here.
func New(c *cli.Program) *cobra.Command {
	root := &cobra.Command{
		Use:           "webdm",
		Short:         "Manage a small Linux device's snaps and local content",
		Version:       agent.Version(),
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.SetIn(c.In)
	root.SetOut(c.Out)
	root.SetErr(c.ErrOut)
	c.AddFlags(root)

	for _, section := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"Snaps:", append(snaps.Commands(c), snaps.USBCommand(c, backups.StickCommand(c)))},
		{"Devices:", slices.Concat(device.Commands(c), backups.Commands(c), notify.Commands(c), reach.Commands(c), remote.Commands(c), fleet.Commands(c))},
		{"Access:", access.Commands(c)},
		{"Local content:", slices.Concat(feed.Commands(c), pins.Commands(c), content.Commands(c), data.Commands(c))},
	} {
		root.AddGroup(&cobra.Group{ID: section.title, Title: section.title})
		for _, command := range section.commands {
			command.GroupID = section.title
			root.AddCommand(command)
		}
	}
	root.AddCommand(packagingCommands(c)...)
	return root
}
