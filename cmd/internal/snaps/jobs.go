package snaps

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"webdm/cmd/internal/cli"
	"webdm/snapops"
)

// planner turns a command's words into the changes that it asks for.
type planner func(ctx context.Context, s *cli.Session, args []string) ([]snapops.Request, error)

// jobCommand makes a command that runs jobs one after another, and carries on past a failure.
func jobCommand(c *cli.Program, use, short string, args cobra.PositionalArgs, plan planner) *cobra.Command {
	var noWait bool
	cmd := c.Command(use, short, args, func(ctx context.Context, s *cli.Session, args []string) error {
		requests, err := plan(ctx, s, args)
		if err != nil {
			return err
		}
		var failures []error
		for _, request := range requests {
			if ctx.Err() == nil {
				failures = append(failures, runJob(ctx, s, request, noWait))
			}
		}
		return errors.Join(failures...)
	})
	cmd.Flags().BoolVar(&noWait, "no-wait", false, "print the job's ID instead of waiting for it")
	return cmd
}

// forEachName plans the same change, as the flags have filled it in, for each snap that is named.
func forEachName(template *snapops.Request) planner {
	return func(_ context.Context, _ *cli.Session, names []string) (requests []snapops.Request, _ error) {
		for _, name := range names {
			request := *template
			request.Package = name
			requests = append(requests, request)
		}
		return requests, nil
	}
}

func runJob(ctx context.Context, s *cli.Session, request snapops.Request, noWait bool) error {
	id, err := s.Begin(ctx, request)
	switch {
	case err != nil:
		return withFlagHint(err)
	case id == "":
		return s.Done(nil, "%s is already installed.", request.Package)
	case noWait:
		return s.Show(map[string]string{"id": id}, func() { s.Line("%s", id) })
	}
	return followJob(ctx, s, id)
}

func followJob(ctx context.Context, s *cli.Session, id string) error {
	bar := s.NewProgress()
	job, err := s.WaitJob(ctx, id, func(job snapops.Job) {
		if job.Status == snapops.JobRunning {
			bar.Update(job.Progress, job.Message)
		}
	})
	bar.Clear()
	if err != nil {
		s.Remark(`Job %s may still be running: follow it with "webdm jobs %[1]s", or end it with "webdm jobs cancel %[1]s".`, id)
		return err
	}
	if err := s.Show(job, func() { describeJob(s, job) }); err != nil || job.Status == snapops.JobDone {
		return err
	}
	return fmt.Errorf("job %s (%s) %s", job.ID, job.Summary, strings.TrimSuffix(job.Status+": "+job.Error, ": "))
}

func describeJob(s *cli.Session, job snapops.Job) {
	var rows [][]string
	for _, result := range job.Results {
		rows = append(rows, []string{result.Package, result.Status, result.Message})
	}
	s.Columns(rows)
	for _, line := range job.Log {
		s.Remark("| %s", line)
	}
	if job.Status == snapops.JobDone {
		s.Line("%s: %s", job.Summary, job.Message)
	}
}

func jobsCommand(c *cli.Program) *cobra.Command {
	cmd := c.Command("jobs [ID]", "List the jobs, or follow one to its end", cobra.MaximumNArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		if len(args) == 1 {
			return followJob(ctx, s, args[0])
		}
		jobs, err := s.Jobs(ctx)
		if err != nil {
			return err
		}
		if !s.JSON {
			slices.Reverse(jobs) // A terminal shows the end.
		}
		return cli.ShowTable(s, jobs, "There are no jobs yet.", []string{"ID", "STATUS", "BEGAN", "BY", "SUMMARY", "MESSAGE"}, func(job snapops.Job) []string {
			return []string{job.ID, job.Status, cli.FormatTime(job.CreatedAt), job.By, job.Summary, cmp.Or(job.Error, job.Message)}
		})
	})
	cmd.AddCommand(c.Command("cancel ID", "Cancel a job, and wait until it is undone", cobra.ExactArgs(1), func(ctx context.Context, s *cli.Session, args []string) error {
		if err := s.CancelJob(ctx, args[0]); err != nil {
			return err
		}
		job, err := s.WaitJob(ctx, args[0], nil)
		if err == nil && job.Status != snapops.JobCancelled {
			err = fmt.Errorf("it was too late to cancel job %s, which ended as %s", job.ID, job.Status)
		}
		return s.Done(err, "Cancelled job %s.", job.ID)
	}))
	return cmd
}
