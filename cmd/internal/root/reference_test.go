package root

import (
	"cmp"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/internal/docstest"
)

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	root := New(&cli.Program{Out: io.Discard, ErrOut: io.Discard})
	var page strings.Builder
	fmt.Fprintf(&page, "\n## Flags of every command\n\n```text\n%s```\n", root.PersistentFlags().FlagUsages())
	for _, group := range root.Groups() {
		fmt.Fprintf(&page, "\n## %s\n", strings.TrimSuffix(group.Title, ":"))
		for _, cmd := range root.Commands() {
			if cmd.GroupID == group.ID {
				describe(&page, cmd, "###")
			}
		}
	}
	docstest.Hold(t, "../../../docs/reference/commands.md", page.String())
}

func describe(page *strings.Builder, cmd *cobra.Command, heading string) {
	fmt.Fprintf(page, "\n%s %s\n\n%s\n", heading, cmd.CommandPath(), cmp.Or(cmd.Long, cmd.Short+"."))
	if len(cmd.Aliases) > 0 {
		fmt.Fprintf(page, "You can also call it `%s`.\n", strings.Join(cmd.Aliases, "` or `"))
	}
	usage := cmd.Parent().CommandPath() + " " + cmd.Use + "\n"
	if flags := cmd.LocalFlags().FlagUsages(); flags != "" {
		usage += "\n" + flags
	}
	if cmd.Example != "" {
		usage += "\nFor example:\n" + cmd.Example + "\n"
	}
	if usage != cmd.CommandPath()+"\n" { // The heading has said that much.
		fmt.Fprintf(page, "\n```text\n%s```\n", usage)
	}
	for _, child := range cmd.Commands() {
		if child.IsAvailableCommand() {
			describe(page, child, heading+"#")
		}
	}
}
