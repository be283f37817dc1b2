package fleet

import (
	"context"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/fleetadmin"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
)

// rolloutFlags are those of the commands that change a plan.
type rolloutFlags struct {
	dryRun, wait bool
	options      fleetadmin.WaitOptions
}

func (f *rolloutFlags) addTo(cmd *cobra.Command) *cobra.Command {
	flags := cmd.Flags()
	flags.BoolVar(&f.dryRun, "dry-run", false, "show the difference, and change nothing")
	flags.BoolVar(&f.wait, "wait", false, "widen the rollout stage by stage, and halt it when devices fail")
	flags.IntVar(&f.options.Tolerate, "tolerate", 0, "with --wait, the `number` of devices that may fail")
	flags.DurationVar(&f.options.Patience, "patience", 30*time.Second, "with --wait, how long a device may stay silent before it counts as away")
	flags.DurationVar(&f.options.Timeout, "timeout", time.Hour, "with --wait, how long a device may work before it counts as failed")
	cmd.PreRunE = func(*cobra.Command, []string) error {
		if f.options.Tolerate < 0 || f.options.Patience < time.Second || f.options.Timeout < time.Second {
			return failure.Usagef("--tolerate cannot be negative, and --patience and --timeout need at least 1s")
		}
		return nil
	}
	return cmd
}

// finish shows a change, and follows it if asked to.
func (f *rolloutFlags) finish(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, change fleetadmin.Change) (err error) {
	if !s.JSON {
		describeChange(s, change, f.dryRun)
	}
	result := struct {
		fleetadmin.Change
		Devices *fleetadmin.Tally `json:"devices,omitempty"`
	}{Change: change}
	if f.wait && !f.dryRun {
		var shown fleetadmin.Tally
		var shownAt time.Time
		f.options.Progress = func(tally fleetadmin.Tally) {
			if tally.Percent != shown.Percent || time.Since(shownAt) > time.Second {
				shown, shownAt = tally, time.Now()
				s.Remark("%3d%%: %s", tally.Percent, describeTally(tally))
			}
		}
		tally, err := admin.Wait(ctx, change.Group, f.options)
		if err != nil {
			return err
		}
		result.Devices, result.Percent = &tally, tally.Percent
	}
	return s.Show(result, func() {
		if result.Devices != nil {
			s.Line("Rolled out: %s.", describeTally(*result.Devices))
		} else if change.Percent < 100 && !f.dryRun {
			s.Remark("To widen it, apply the file again with --wait or --percent.")
		}
	})
}

func describeChange(s *cli.Session, change fleetadmin.Change, dryRun bool) {
	for _, line := range change.Lines {
		s.Line("%s", cli.Plain(line))
	}
	if len(change.Lines) == 0 {
		s.Line("The desired state does not differ.")
	}
	for _, version := range change.Unpushed {
		s.Remark("%s has not been pushed, so devices have to find it in the store or their catalogue.", version)
	}
	if dryRun {
		s.Line("This was a dry run: nothing was changed.")
	} else {
		s.Line("%s", describeRollout(change.Rollout))
	}
}

func describeTally(tally fleetadmin.Tally) string {
	return fmt.Sprintf("%d converged, %d working, %d failed, %d away", tally.Converged, tally.Working, tally.Failed, tally.Away)
}

func fleetApplyCommand(c *cli.Program) *cobra.Command {
	var flags rolloutFlags
	var options fleetadmin.ApplyOptions
	cmd := fleetCommand(c, "apply FILE.yaml", "Roll a desired state out to its group; - reads standard input", cobra.ExactArgs(1),
		func(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, args []string) error {
			if options.Percent < 0 || options.Percent > 100 {
				return failure.Usagef("--percent takes a number from 1 to 100")
			}
			source := c.In
			if args[0] != "-" {
				file, err := os.Open(args[0])
				if err != nil {
					return err
				}
				defer file.Close()
				source = file
			}
			options.DryRun = flags.dryRun
			change, err := admin.Apply(ctx, source, options)
			if err != nil {
				return fmt.Errorf("cannot apply %s: %w", args[0], err)
			}
			return flags.finish(ctx, s, admin, change)
		})
	cmd.Flags().IntVar(&options.Percent, "percent", 0, "widen the rollout to that `percentage` at once")
	cmd.Flags().BoolVar(&options.Retry, "retry", false, "begin again though nothing differs, so that devices retry what has crashed")
	return flags.addTo(cmd)
}

func fleetRollbackCommand(c *cli.Program) *cobra.Command {
	var flags rolloutFlags
	return flags.addTo(withGroupFlag(fleetCommand(c, "rollback", "Give a whole group the desired state before its newest", cobra.NoArgs,
		func(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, _ []string) error {
			group, err := admin.Group(ctx)
			if err != nil {
				return err
			}
			change, err := admin.Rollback(ctx, group, flags.dryRun)
			if err != nil {
				return err
			}
			return flags.finish(ctx, s, admin, change)
		})))
}
