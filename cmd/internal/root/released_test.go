package root

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"webdm/cmd/internal/cli"
)

// offers gives a line for each thing that a script may rely on: a command, an alias, a number of
// arguments, a flag with its type and default, and that a flag may be left out.
func offers(cmd *cobra.Command) (lines []string) {
	add := func(format string, args ...any) {
		lines = append(lines, cmd.CommandPath()+": "+fmt.Sprintf(format, args...))
	}
	for _, alias := range cmd.Aliases {
		add("alias %s", alias)
	}
	for count := range 5 {
		if cmd.ValidateArgs(make([]string, count)) == nil {
			add("%d arguments", count)
		}
	}
	if cmd.ValidateRequiredFlags() == nil && cmd.ValidateFlagGroups() == nil {
		add("needs no flag")
	}
	cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		add("--%s %s, default %q", flag.Name, flag.Value.Type(), flag.DefValue)
		if flag.Shorthand != "" {
			add("-%s is --%s", flag.Shorthand, flag.Name)
		}
	})
	for _, child := range cmd.Commands() {
		lines = append(lines, offers(child)...)
	}
	return lines
}

// To record a release, run this with RECORD_RELEASE set to its name.
func TestReleasedCommandsAndFlagsAreStillThere(t *testing.T) {
	today := offers(New(&cli.Program{Out: io.Discard, ErrOut: io.Discard}))
	if release := os.Getenv("RECORD_RELEASE"); release != "" {
		if err := os.WriteFile("testdata/released-"+release+".txt", []byte(strings.Join(today, "\n")+"\n"), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	releases, _ := filepath.Glob("testdata/released-*.txt")
	if len(releases) == 0 {
		t.Fatal("no release is recorded")
	}
	for _, release := range releases {
		recorded, err := os.ReadFile(release)
		if err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(string(recorded)) {
			if line = strings.TrimSpace(line); !slices.Contains(today, line) {
				t.Errorf("%s promises what is gone: %s", release, line)
			}
		}
	}
}
