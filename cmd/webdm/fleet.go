package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/fleetadmin"
)

func (c *cli) fleetCommands() []*cobra.Command {
	return []*cobra.Command{group("fleet", "Manage groups of devices through NATS",
		c.fleetApplyCommand(), c.fleetPushCommand(), c.fleetStatusCommand(), c.fleetRollbackCommand(), c.fleetForgetCommand(),
		c.command("self", "Show this device's place in its fleet", cobra.NoArgs, showMembership))}
}

// fleetCommand makes a command that talks to NATS, and to no agent.
func (c *cli) fleetCommand(use, short string, args cobra.PositionalArgs, act func(context.Context, *session, *fleetadmin.Admin, []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		config, err := c.config()
		if err != nil {
			return err
		}
		if flag := cmd.Flags().Lookup("group"); flag != nil && flag.Changed {
			config.Fleet.Group = flag.Value.String()
		}
		admin, err := fleetadmin.Connect(config.Fleet)
		if err != nil {
			return err
		}
		defer admin.Close()
		return act(cmd.Context(), &session{out: c.out, errOut: c.errOut, json: c.json}, admin, args)
	}}
}

func withGroupFlag(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().String("group", "", "the group's `name`, instead of the fleet.group setting")
	return cmd
}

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
			return usagef("--tolerate cannot be negative, and --patience and --timeout need at least 1s")
		}
		return nil
	}
	return cmd
}

// finish shows a change, and follows it if asked to.
func (f *rolloutFlags) finish(ctx context.Context, s *session, admin *fleetadmin.Admin, change fleetadmin.Change) (err error) {
	if !s.json {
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
				s.remark("%3d%%: %s", tally.Percent, describeTally(tally))
			}
		}
		tally, err := admin.Wait(ctx, change.Group, f.options)
		if err != nil {
			return err
		}
		result.Devices, result.Percent = &tally, tally.Percent
	}
	return s.show(result, func() {
		if result.Devices != nil {
			s.println("Rolled out: %s.", describeTally(*result.Devices))
		} else if change.Percent < 100 && !f.dryRun {
			s.remark("To widen it, apply the file again with --wait or --percent.")
		}
	})
}

func describeChange(s *session, change fleetadmin.Change, dryRun bool) {
	for _, line := range change.Lines {
		s.println("%s", plain(line))
	}
	if len(change.Lines) == 0 {
		s.println("The desired state does not differ.")
	}
	for _, version := range change.Unpushed {
		s.remark("%s has not been pushed, so devices have to find it in the store or their catalogue.", version)
	}
	if dryRun {
		s.println("This was a dry run: nothing was changed.")
	} else {
		s.println("%s", describeRollout(change.Rollout))
	}
}

func describeTally(tally fleetadmin.Tally) string {
	return fmt.Sprintf("%d converged, %d working, %d failed, %d away", tally.Converged, tally.Working, tally.Failed, tally.Away)
}

func (c *cli) fleetApplyCommand() *cobra.Command {
	var flags rolloutFlags
	var options fleetadmin.ApplyOptions
	cmd := c.fleetCommand("apply FILE.yaml", "Roll a desired state out to its group; - reads standard input", cobra.ExactArgs(1),
		func(ctx context.Context, s *session, admin *fleetadmin.Admin, args []string) error {
			if options.Percent < 0 || options.Percent > 100 {
				return usagef("--percent takes a number from 1 to 100")
			}
			source := c.in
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

func (c *cli) fleetRollbackCommand() *cobra.Command {
	var flags rolloutFlags
	return flags.addTo(withGroupFlag(c.fleetCommand("rollback", "Give a whole group the desired state before its newest", cobra.NoArgs,
		func(ctx context.Context, s *session, admin *fleetadmin.Admin, _ []string) error {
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

func (c *cli) fleetForgetCommand() *cobra.Command {
	return withGroupFlag(c.fleetCommand("forget DEVICE", "Drop the status of a device that has been retired", cobra.ExactArgs(1),
		func(ctx context.Context, s *session, admin *fleetadmin.Admin, args []string) error {
			group, err := admin.Group(ctx)
			if err != nil {
				return err
			}
			return s.done(admin.Forget(ctx, group, args[0]), "Forgot %s.", args[0])
		}))
}

func (c *cli) fleetPushCommand() *cobra.Command {
	return c.fleetCommand("push FILE.snap...", "Store snaps for the devices, each with the .assert file of the same name if there is one", cobra.MinimumNArgs(1),
		func(ctx context.Context, s *session, admin *fleetadmin.Admin, paths []string) error {
			pairs, err := pairWithAssertions(paths)
			if err != nil {
				return err
			}
			var all []fleetadmin.Pushed
			for _, pair := range pairs {
				pushed, err := admin.Push(ctx, pair[0], pair[1])
				if err != nil {
					return fmt.Errorf("cannot push %s: %w", pair[0], err)
				}
				all = append(all, pushed)
			}
			return showTable(s, all, "", []string{"PUSHED", "VERSION", "ARCHITECTURE", "SIZE", "SIGNED"}, func(pushed fleetadmin.Pushed) []string {
				return []string{pushed.Name, pushed.Version, pushed.Architecture, formatBytes(pushed.Size), map[bool]string{true: "yes", false: "no"}[pushed.Signed]}
			})
		})
}

// pairWithAssertions gives each snap's path and that of its assertions, which may be among the paths too.
func pairWithAssertions(paths []string) (pairs [][2]string, err error) {
	isAssertions := func(path string) bool { return strings.EqualFold(filepath.Ext(path), ".assert") }
	snaps := slices.DeleteFunc(slices.Clone(paths), isAssertions)
	named := slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return !isAssertions(path) })
	if len(snaps) == 1 && len(named) == 1 {
		return [][2]string{{snaps[0], named[0]}}, nil
	}
	for _, snap := range snaps {
		beside := strings.TrimSuffix(snap, filepath.Ext(snap)) + ".assert"
		if _, err := os.Stat(beside); err != nil {
			beside = ""
		}
		pairs, named = append(pairs, [2]string{snap, beside}), slices.DeleteFunc(named, func(path string) bool { return path == beside })
	}
	if len(named) > 0 {
		return nil, usagef("%s is beside no snap of that name: push it together with its snap alone", named[0])
	}
	return pairs, nil
}
