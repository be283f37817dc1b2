package snaps

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/snapops"
)

func updatesCommand(c *cli.Program) *cobra.Command {
	cmd := c.Command("updates", "Show when snaps are upgraded by themselves, and which", cobra.NoArgs, showUpdates)
	change := func(ctx context.Context, s *cli.Session, change client.UpdatePolicyChange) error {
		policy, err := s.ChangeUpdatePolicy(ctx, change)
		if err != nil {
			return err
		}
		return s.Show(policy, func() { describeWindow(s, policy) })
	}
	cmd.AddCommand(
		c.Command("window DAYS HOURS|off|default", "Set the update window, such as sun 02:00-04:00", cobra.MinimumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			window := cli.UnlessDefault(strings.Join(args, " "))
			return change(ctx, s, client.UpdatePolicyChange{Window: &window})
		}),
		c.Command("reboot on|off", "Say whether an update in the window may restart the device", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
			allowed, err := cli.OnOrOff("updates reboot", args[0])
			if err != nil {
				return err
			}
			return change(ctx, s, client.UpdatePolicyChange{Reboot: &allowed})
		}),
		c.Command("mode NAME automatic|notify|hold", "Say whether the window upgrades a snap, tells you of its updates, or leaves it", cobra.ExactArgs(2),
			func(ctx context.Context, s *cli.Session, args []string) error {
				return s.Done(s.SetUpdateMode(ctx, args[0], args[1]), "Updates of %s: %s.", args[0], strings.ToLower(strings.TrimSpace(args[1])))
			}))
	return cmd
}

func showUpdates(ctx context.Context, s *cli.Session, _ []string) error {
	policy, err := s.UpdatePolicy(ctx)
	if err != nil {
		return err
	}
	installed, _, err := s.Packages(ctx, snapops.Filter{InstalledOnly: true})
	if err != nil {
		return err
	}
	modes, rows := map[string]string{}, [][]string{{"NAME", "MODE", "VERSION", "UPDATE"}}
	for _, p := range installed {
		modes[p.Name] = cmp.Or(cli.WordIf(p.Held, "hold"), cli.WordIf(p.AskFirst, "notify"), "automatic")
		rows = append(rows, []string{p.Name, modes[p.Name], p.Version, p.UpdateVersion})
	}
	return s.Show(struct {
		client.UpdatePolicy
		Modes map[string]string `json:"modes"`
	}{policy, modes}, func() {
		if describeWindow(s, policy); len(installed) > 0 {
			s.Line("")
			s.Columns(rows)
		}
	})
}

func describeWindow(s *cli.Session, policy client.UpdatePolicy) {
	if policy.Window == "" {
		s.Line(`There is no update window. Set one with "webdm updates window sun 02:00-04:00".`)
		return
	}
	turn := map[bool]string{true: "open until", false: "opens"}[policy.Open]
	from := map[string]string{"fleet": " (from the fleet's plan)", "setting": " (from updates.window)"}[policy.From]
	s.Facts("window", fmt.Sprint(policy.Window, from), turn, cli.FormatTime(policy.NextTurn), "may reboot", cli.YesOrNo(policy.Reboot),
		"snapd held until", cli.FormatTime(policy.SnapdHeldUntil))
}
