package backups

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/spf13/cobra"

	"webdm/agent/client"
	"webdm/cmd/internal/cli"
	"webdm/cmd/internal/failure"
	"webdm/snapops"
)

type beginner func(ctx context.Context, s *cli.Session, which string, options client.RestoreOptions) (client.Restore, error)

// restoring makes a command that begins a restore and follows it to the health of each snap.
func restoring(c *cli.Program, use, short string, begin beginner) *cobra.Command {
	var yes, noWait bool
	var options client.RestoreOptions
	var cmd *cobra.Command
	cmd = c.Command(use, short, cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		switch {
		case cmd.Flags().Changed("data-of") && strings.TrimSpace(options.DataOf) == "":
			return failure.Usagef("--data-of is empty: name a snap")
		case !yes && options.DataOf != "":
			return failure.Usagef("this replaces the data of %s: add --yes to go on", options.DataOf)
		case !yes && options.KeepIdentity:
			return failure.Usagef("this replaces every snap file and all content of the agent: add --yes to go on")
		case !yes:
			return failure.Usagef("this replaces every token, account, snap file and all content of the agent: add --yes to go on")
		}
		begun, err := begin(ctx, s, args[0], options)
		if err != nil {
			return err
		}
		if noWait {
			return s.Show(begun, func() { s.Line("The backup is whole, and the agent is restoring it.") })
		}
		return follow(ctx, s, begun, options)
	})
	flags := cmd.Flags()
	flags.BoolVarP(&yes, "yes", "y", false, "confirm that the present state is lost")
	flags.BoolVar(&options.KeepIdentity, "keep-identity", false, "keep this device's ID, keys, tokens, accounts, name and fleet")
	flags.StringVar(&options.DataOf, "data-of", "", "restore only the data of the snap of this `name`")
	flags.BoolVar(&noWait, "no-wait", false, "return once the backup has been checked")
	return cmd
}

func follow(ctx context.Context, s *cli.Session, begun client.Restore, options client.RestoreOptions) error {
	restore, err := s.WaitRestore(ctx, begun)
	for _, note := range restore.Notes {
		s.Remark("Note: %s.", note)
	}
	refusal, _ := errors.AsType[*client.Error](err)
	if refusal != nil && refusal.Status == http.StatusUnauthorized || !s.Local && !options.KeepIdentity && errors.Is(err, client.ErrUnreachable) {
		return s.Done(nil, `The agent took the backup, and this login does not reach it any more. Log in again, and follow the snaps with "webdm jobs".`)
	}
	if err != nil {
		return err
	}
	if restore.State == client.RestoreFailed {
		return errors.New(restore.Error)
	}
	outcome := struct {
		client.Restore
		Results []snapops.Result `json:"results,omitempty"`
	}{Restore: restore}
	var failures []error
	for _, id := range restore.Jobs {
		bar := s.NewProgress()
		job, err := s.WaitJob(ctx, id, func(job snapops.Job) {
			if job.Status == snapops.JobRunning {
				bar.Update(job.Progress, job.Message)
			}
		})
		if bar.Clear(); err != nil {
			s.Remark(`The snaps may still be coming back: follow that with "webdm jobs %s".`, id)
			return err
		}
		if outcome.Results = append(outcome.Results, job.Results...); job.Status != snapops.JobDone {
			failures = append(failures, fmt.Errorf("job %s (%s) %s", job.ID, job.Summary, strings.TrimSuffix(job.Status+": "+job.Error, ": ")))
		}
	}
	return errors.Join(append(failures, s.Show(outcome, func() {
		var rows [][]string
		for _, result := range outcome.Results {
			rows = append(rows, []string{result.Package, result.Status, result.Message})
		}
		switch s.Columns(rows); {
		case len(failures) > 0:
		case options.DataOf != "":
			s.Line("Restored the data of %s.", options.DataOf)
		case options.KeepIdentity:
			s.Line("Restored. The device has kept its own identity, tokens and accounts.")
		default:
			s.Line("Restored. The agent has started afresh, with the backup's tokens and accounts.")
		}
	}))...)
}

// StickCommand returns "restore", for beneath the usb command.
func StickCommand(c *cli.Program) *cobra.Command {
	return restoring(c, "restore STICK/FILE", "Restore a backup file that is on a stick",
		func(ctx context.Context, s *cli.Session, which string, options client.RestoreOptions) (client.Restore, error) {
			stick, path, err := cli.SplitStick(which)
			if err != nil {
				return client.Restore{}, err
			}
			return s.RestoreFromStick(ctx, stick, path, options)
		})
}
