package client

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"webdm/snapops"
)

const (
	jobsPath = "/api/v2/jobs"
	// longestAbsence outlasts an agent that upgrades itself, and a reboot.
	longestAbsence = 3 * time.Minute
)

// Jobs lists the running jobs and the last ended ones, newest first.
func (c *Client) Jobs(ctx context.Context) ([]snapops.Job, error) {
	return fetch[[]snapops.Job](ctx, c, http.MethodGet, jobsPath, nil)
}

// Job gives one job as it is now.
func (c *Client) Job(ctx context.Context, id string) (snapops.Job, error) {
	return fetch[snapops.Job](ctx, c, http.MethodGet, path(jobsPath, id), nil)
}

// CancelJob asks a running job to undo itself.
func (c *Client) CancelJob(ctx context.Context, id string) error {
	return c.do(ctx, http.MethodPost, path(jobsPath, id, "cancel"), nil, nil)
}

var errJobEnded = errors.New("the job has ended")

// WaitJob follows a job to its end, with no deadline and across restarts of the
// agent, and calls seen, if not nil, as it moves. A job that failed is no error.
func (c *Client) WaitJob(ctx context.Context, id string, seen func(snapops.Job)) (job snapops.Job, err error) {
	var heard time.Time
	onEvent := func(event Event) (err error) {
		heard = time.Now()
		var next snapops.Job
		switch event.Topic {
		case "ready":
			next, err = c.Job(ctx, id)
		case "job":
			err = json.Unmarshal(event.Data, &next)
		}
		if err != nil || next.ID != id {
			return err
		}
		if job = next; seen != nil {
			seen(job)
		}
		if job.Status != snapops.JobRunning {
			return errJobEnded
		}
		return nil
	}
	for lost := time.Now(); ; {
		if err = c.Events(ctx, onEvent); errors.Is(err, errJobEnded) {
			return job, nil
		}
		if heard.After(lost) {
			lost = time.Now()
		}
		refusal, _ := errors.AsType[*Error](err)
		passing := errors.Is(err, ErrUnreachable) || refusal != nil && refusal.Status == http.StatusServiceUnavailable
		if !passing || time.Since(lost) > longestAbsence {
			return job, err
		}
		select {
		case <-time.After(250 * time.Millisecond):
		case <-ctx.Done():
			return job, ctx.Err()
		}
	}
}
