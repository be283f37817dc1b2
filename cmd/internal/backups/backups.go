// Package backups has the commands that make, check and restore backups. It holds flags and printing.
package backups

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/internal/await"
	"webdm/internal/bytesize"
)

// Commands returns backup, restore and backups.
func Commands(c *cli.Program) []*cobra.Command {
	return []*cobra.Command{backupCommand(c), restoreCommand(c), cli.Group("backups", "Back up to a disk or a server, on a schedule",
		statusCommand(c), targetCommand(c), setCommand(c), runCommand(c), listCommand(c), verifyCommand(c), restoreStoredCommand(c),
		c.Command("cancel", "Cancel the backup that is under way", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
			return s.Done(s.CancelBackup(ctx), "Cancelled. The earlier backups are as they were.")
		}),
		c.Command("forget", "Forget the target and the key; the backups stay on the target", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
			return s.Done(s.RemoveBackupTarget(ctx), "The device has no target now, and makes no more backups.")
		}),
	)}
}

func statusCommand(c *cli.Program) *cobra.Command {
	return c.Command("status", "Show the target, the schedule and the last good backup", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		plan, err := s.BackupPlan(ctx)
		if err != nil {
			return err
		}
		return s.Show(plan, func() { describe(s, plan) })
	})
}

func describe(s *cli.Session, plan client.BackupPlan) {
	target, every, last, next := plan.Target, "on request", "none", ""
	if target == "" {
		target = `none: set one with "webdm backups target"`
	}
	if plan.Every > 0 {
		every = "every " + spell(plan.Every)
	}
	if plan.LastGood != nil {
		last = fmt.Sprintf("%s, %s ago", plan.LastGood.ID, spell(plan.Age))
	}
	if plan.Running != nil {
		next = "under way: " + spellProgress(*plan.Running)
	} else if plan.NextIn != nil {
		next = "in " + spell(*plan.NextIn)
	}
	s.Facts("target", target, "folder", plan.Folder, "host key", plan.HostKey, "schedule", every, "keep", fmt.Sprint(plan.Keep),
		"left out", strings.Join(append(plan.SkipSnaps, plan.SkipFolders...), ", "), "last good", last+cli.WordIf(plan.Overdue, " (overdue)"),
		"next", next, "error", plan.Error, "warning", plan.Warning)
}

// spell gives the two largest units of a length of time.
func spell(length client.Seconds) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch {
	case length >= day:
		return strings.TrimSuffix(fmt.Sprintf("%dd %dh", length/day, length%day/hour), " 0h")
	case length >= hour:
		return strings.TrimSuffix(fmt.Sprintf("%dh %dm", length/hour, length%hour/minute), " 0m")
	}
	return strings.TrimSuffix(strings.TrimPrefix(fmt.Sprintf("%dm %ds", length/minute, length%minute), "0m "), " 0s")
}

func spellProgress(progress client.BackupProgress) string {
	return fmt.Sprintf("%s read, %s sent", bytesize.Format(progress.Read), bytesize.Format(progress.Sent))
}

func setCommand(c *cli.Program) *cobra.Command {
	var every string
	var keep int
	var snaps, folders []string
	var cmd *cobra.Command
	cmd = c.Command("set", "Set the schedule, how many backups to keep, and what to leave out", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		var change client.BackupPlanChange
		if cmd.Flags().Changed("every") {
			var length cli.Lifetime
			if word := strings.ToLower(strings.TrimSpace(every)); word != "off" && word != "0" && length.Set(word) != nil {
				return failure.Usagef("--every cannot be %q: use a length of time such as 12h or 7d, or off", every)
			}
			change.Every = new(client.Seconds(time.Duration(length) / time.Second))
		}
		if cmd.Flags().Changed("keep") {
			change.Keep = &keep
		}
		if cmd.Flags().Changed("skip-snap") {
			change.SkipSnaps = new(append([]string{}, snaps...))
		}
		if cmd.Flags().Changed("skip-folder") {
			change.SkipFolders = &folders
		}
		if change == (client.BackupPlanChange{}) {
			return failure.Usagef("give --every, --keep, --skip-snap or --skip-folder")
		}
		plan, err := s.ChangeBackupPlan(ctx, change)
		if err != nil {
			return err
		}
		return s.Show(plan, func() { describe(s, plan) })
	})
	cmd.Flags().StringVar(&every, "every", "", "the `time` between backups, such as 12h or 7d, or off")
	cmd.Flags().IntVar(&keep, "keep", 0, "the `number` of backups to keep")
	cmd.Flags().StringSliceVar(&snaps, "skip-snap", nil, skipSnapHelp+"; an empty one clears the list")
	cmd.Flags().StringArrayVar(&folders, "skip-folder", nil, skipFolderHelp+"; an empty one clears the list")
	return cmd
}

func runCommand(c *cli.Program) *cobra.Command {
	var noWait bool
	cmd := c.Command("run", "Back up to the target now", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		before, err := s.BackupPlan(ctx)
		plan := before
		if err == nil {
			plan, err = s.RunBackup(ctx)
		}
		if err != nil || noWait {
			return s.Done(err, `The backup has begun. Follow it with "webdm backups status".`)
		}
		bar := s.NewProgress()
		for err == nil && plan.Running != nil {
			if bar.Update(percentOf(plan.Running.Read, before.LastGood), "Backing up to "+plan.Target); !await.Sleep(ctx, 100*time.Millisecond) {
				s.Remark(`The backup goes on: end it with "webdm backups cancel".`)
			}
			plan, err = s.BackupPlan(ctx)
		}
		switch bar.Clear(); {
		case err != nil:
			return err
		case plan.Error != "":
			return errors.New("the backup failed: " + plan.Error)
		case plan.LastGood == nil || before.LastGood != nil && *before.LastGood == *plan.LastGood:
			return errors.New("the agent stopped before the backup was whole: run it again")
		case plan.Warning != "":
			s.Remark("Warning: %s.", plan.Warning)
		}
		made := plan.LastGood
		return s.Show(made, func() {
			s.Line("Made the backup %s of %s, and sent %s.", made.ID, bytesize.Format(made.Size), bytesize.Format(made.Sent))
		})
	})
	cmd.Flags().BoolVar(&noWait, "no-wait", false, "return once it has begun")
	return cmd
}

// percentOf guesses that a backup is as large as the last.
func percentOf(read int64, last *client.StoredBackup) int {
	if last == nil {
		return 0
	}
	return int(min(99, 100*read/max(last.Size, 1)))
}

func listCommand(c *cli.Program) *cobra.Command {
	var from sourceFlags
	return from.addTo(c, c.Command("list", "List the backups on the target", cobra.NoArgs, func(ctx context.Context, s *cli.Session, _ []string) error {
		source, err := from.source()
		if err != nil {
			return err
		}
		backups, err := s.Backups(ctx, source)
		if err != nil {
			return withHostKeyHint(err)
		}
		return cli.ShowTable(s, backups, "There are no backups yet.", []string{"ID", "MADE", "SIZE", "SENT", "NOTES"}, func(b client.StoredBackup) []string {
			return []string{b.ID, cli.FormatTime(b.CreatedAt), bytesize.Format(b.Size), bytesize.Format(b.Sent), cli.WordIf(b.Damaged, "damaged")}
		})
	}))
}

func verifyCommand(c *cli.Program) *cobra.Command {
	var from sourceFlags
	return from.addTo(c, c.Command("verify [ID]", "Read a backup back and check it; the latest by default", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		source, err := from.source()
		if err != nil {
			return err
		}
		check, err := s.VerifyBackup(ctx, append(args, "latest")[0], source)
		if err != nil {
			return withHostKeyHint(err)
		}
		return s.Show(check, func() {
			s.Line("The backup %s is whole: %s in %d pieces%s.", check.ID, bytesize.Format(check.Bytes), check.Pieces, cli.WordIf(check.Decrypted, ", and the recovery key opens it"))
		})
	}))
}

func restoreStoredCommand(c *cli.Program) *cobra.Command {
	var from sourceFlags
	return from.addTo(c, restoring(c, "restore ID", `Restore a backup from the target; the ID can be "latest"`,
		func(ctx context.Context, s *cli.Session, id string, options client.RestoreOptions) (client.Restore, error) {
			source, err := from.source()
			if err == nil && source.RecoveryKey == "" {
				err = failure.Usagef("only the recovery key opens a backup: name its file with --recovery-key")
			}
			if err != nil {
				return client.Restore{}, err
			}
			s.Remark("Fetching and checking the backup.")
			begun, err := s.RestoreBackup(ctx, id, source, options)
			return begun, withHostKeyHint(err)
		}))
}
