package root

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
)

// packagingCommands are for the packages, not for people, so help leaves them out.
func packagingCommands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{
		{Use: "man", Hidden: true, Args: cobra.NoArgs, Run: func(cmd *cobra.Command, _ []string) { writeManual(c.Out, cmd.Root()) }},
		{Use: "guard-upgrade STEP", Hidden: true, Args: cobra.ExactArgs(1), RunE: func(cmd *cobra.Command, args []string) error {
			return agent.GuardSnapUpgrade(cmd.Context(), args[0])
		}},
		{Use: "configure-snap", Hidden: true, Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return agent.ConfigureSnap(cmd.Context()) }},
	}
}

func writeManual(out io.Writer, root *cobra.Command) {
	escape := strings.NewReplacer(`\`, `\e`, "-", `\-`, "\n.", "\n\\&.", "\n'", "\n\\&'").Replace
	write := func(format string, texts ...any) {
		for i, text := range texts {
			texts[i] = escape(fmt.Sprint(text))
		}
		_, _ = fmt.Fprintf(out, format, texts...)
	}
	write(".TH WEBDM 1 \"\" \"webdm %s\"\n.SH NAME\nwebdm \\- %s\n.SH SYNOPSIS\n.B webdm\n.I command\n[options]\n", root.Version, root.Short)
	write(".SH OPTIONS\n.nf\n%s.fi\n.SH COMMANDS\n", root.PersistentFlags().FlagUsages())
	var describe func(*cobra.Command)
	describe = func(parent *cobra.Command) {
		for _, cmd := range parent.Commands() {
			if cmd.IsAvailableCommand() {
				write(".TP\n.B %s %s\n%s.\n", parent.CommandPath(), cmd.Use, cmd.Short)
				if flags := cmd.LocalFlags().FlagUsages(); flags != "" {
					write(".nf\n%s.fi\n", flags)
				}
				describe(cmd)
			}
		}
	}
	describe(root)
	write(".SH FILES\n.TP\n.I /etc/webdm/config.yaml\nThe settings. A WEBDM_* variable overrides each.\n.TP\n.I /var/lib/webdm\nThe state.\n")
	write(".SH EXIT STATUS\n0 for success, %s for a failure, %s for a mistake in the command, %s when the agent cannot be reached.\n",
		strconv.Itoa(failure.ExitFailed), strconv.Itoa(failure.ExitUsage), strconv.Itoa(failure.ExitUnreachable))
}
