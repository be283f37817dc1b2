// Package fleet has the commands for groups of devices. It holds flags and printing, and leaves NATS
// to agent/fleetadmin.
package fleet

import (
	"context"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/fleetadmin"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/logic/snapfiles"
	"webdm/internal/bytesize"
)

// Commands returns fleet and the commands under it.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{cli.Group("fleet", "Manage groups of devices through NATS",
		fleetApplyCommand(c), fleetPushCommand(c), fleetStatusCommand(c), fleetRollbackCommand(c), fleetForgetCommand(c), fleetPruneCommand(c),
		c.Command("self", "Show this device's place in its fleet", cobra.NoArgs, showMembership))}
}

// fleetCommand makes a command that talks to NATS, and to no agent.
func fleetCommand(c *cli.Program, use, short string, args cobra.PositionalArgs, act func(context.Context, *cli.Session, *fleetadmin.Admin, []string) error) *cobra.Command {
	return &cobra.Command{Use: use, Short: short, Args: args, RunE: func(cmd *cobra.Command, args []string) error {
		config, err := c.Config()
		if err != nil {
			return err
		}
		if flag := cmd.Flags().Lookup("group"); flag != nil && flag.Changed {
			config.Fleet.Group = flag.Value.String()
		}
		admin, err := fleetadmin.ConnectThrough(config.Fleet, config.Proxy)
		if err != nil {
			return err
		}
		defer admin.Close()
		return act(cmd.Context(), c.Offline(), admin, args)
	}}
}

func withGroupFlag(cmd *cobra.Command) *cobra.Command {
	cmd.Flags().String("group", "", "the group's `name`, instead of the fleet.group setting")
	return cmd
}

func fleetForgetCommand(c *cli.Program) *cobra.Command {
	return withGroupFlag(fleetCommand(c, "forget DEVICE", "Drop the status of a device that has been retired", cobra.ExactArgs(1),
		func(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, args []string) error {
			group, err := admin.Group(ctx)
			if err != nil {
				return err
			}
			return s.Done(admin.Forget(ctx, group, args[0]), "Forgot %s.", args[0])
		}))
}

func fleetPushCommand(c *cli.Program) *cobra.Command {
	return fleetCommand(c, "push FILE.snap...", "Store snaps for the devices, each with the .assert file of the same name if there is one", cobra.MinimumNArgs(1),
		func(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, paths []string) error {
			pairs, err := snapfiles.PairWithAssertions(paths)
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
			return cli.ShowTable(s, all, "", []string{"PUSHED", "VERSION", "ARCHITECTURE", "SIZE", "SIGNED"}, func(pushed fleetadmin.Pushed) []string {
				return []string{pushed.Name, pushed.Version, pushed.Architecture, bytesize.Format(pushed.Size), cli.YesOrNo(pushed.Signed)}
			})
		})
}

func fleetPruneCommand(c *cli.Program) *cobra.Command {
	var yes bool
	var minAge time.Duration
	cmd := fleetCommand(c, "prune", "Show the pushed files that no plan names, and with --yes delete them", cobra.NoArgs,
		func(ctx context.Context, s *cli.Session, admin *fleetadmin.Admin, _ []string) error {
			files, err := admin.Prune(ctx, fleetadmin.PruneOptions{DryRun: !yes, MinAge: minAge})
			if err != nil {
				return err
			}
			header := []string{map[bool]string{true: "DELETED", false: "FILE"}[yes], "SIZE", "PUSHED"}
			err = cli.ShowTable(s, files, "There is nothing to delete.", header, func(file fleetadmin.File) []string {
				return []string{file.Name, bytesize.Format(file.Size), cli.FormatTime(file.Pushed)}
			})
			if !yes && len(files) > 0 {
				s.Remark(`Nothing was deleted. "webdm fleet prune --yes" deletes these.`)
			}
			return err
		})
	cmd.Flags().BoolVar(&yes, "yes", false, "delete them")
	cmd.Flags().DurationVar(&minAge, "min-age", 24*time.Hour, "spare a file that was pushed less than this `time` ago, for a plan to come")
	return cmd
}
