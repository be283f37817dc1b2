package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"

	"webdm/agent/client"
	"webdm/cmd/internal/failure"
	"webdm/cmd/internal/logic/logins"
)

// Session is one command's dealings with one agent.
type Session struct {
	*client.Client
	// Out takes results, and ErrOut progress and remarks.
	Out, ErrOut io.Writer
	JSON        bool
	// Local is set for the agent of this machine.
	Local bool
}

// Offline is a session for a command that needs no agent.
func (c *Program) Offline() *Session { return &Session{Out: c.Out, ErrOut: c.ErrOut, JSON: c.json} }

// onDefaultAgent works on the agent at WEBDM_URL, or else on this machine's.
func (c *Program) onDefaultAgent(work func(*Session) error) error {
	s := &Session{Out: c.Out, ErrOut: c.ErrOut, JSON: c.json}
	if url := os.Getenv("WEBDM_URL"); url != "" {
		s.Client = client.New(url, os.Getenv("WEBDM_TOKEN"), nil)
	} else {
		config, err := c.Config()
		if err != nil {
			return err
		}
		s.Client, s.Local = client.Local(config.StateDir), true
	}
	defer s.Close()
	return work(s)
}

// FlaggedDevices returns the names given with --device.
func (c *Program) FlaggedDevices() []string { return c.devices }

// Devices returns the devices of --device, or else of WEBDM_DEVICE.
func (c *Program) Devices() []string {
	if len(c.devices) > 0 {
		return logins.Names(c.devices)
	}
	return logins.Names(strings.Split(os.Getenv("WEBDM_DEVICE"), ","))
}

// OnEachAgent runs work for each agent that the user named.
func (c *Program) OnEachAgent(ctx context.Context, work func(*Session) error) error {
	names := c.Devices()
	if len(names) == 0 {
		return c.onDefaultAgent(work)
	}
	all, err := logins.Find(names)
	if err != nil {
		return err
	}
	return c.OnLogins(ctx, all, func(s *Session, l logins.Login) error { return l.Explain(work(s)) })
}

// OnLogins runs work on all the devices at once. With several, it marks whose output is whose.
func (c *Program) OnLogins(ctx context.Context, all []logins.Login, work func(*Session, logins.Login) error) error {
	run := func(s *Session, l logins.Login) error {
		s.Client = l.Client()
		defer s.Close()
		return work(s, l)
	}
	if len(all) == 1 {
		return run(c.Offline(), all[0])
	}
	reports := c.newDeviceReports(all)
	var running sync.WaitGroup
	for i, report := range reports {
		running.Go(func() { report.finish(run(report.session, all[i])) })
	}
	running.Wait()
	if err := c.Offline().Show(deviceResults(reports), func() {}); err != nil {
		return err
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return overallFailure(reports)
}

// overallFailure has the exit status that all the failures share, if they share one.
func overallFailure(reports []*deviceReport) error {
	var failed []string
	allUnreachable := true
	for _, report := range reports {
		if failure.IsUsage(report.err) {
			return report.err
		}
		if report.err != nil {
			failed = append(failed, report.name)
			allUnreachable = allUnreachable && errors.Is(report.err, client.ErrUnreachable)
		}
	}
	which := fmt.Sprintf("on %d of %d devices: %s", len(failed), len(reports), strings.Join(failed, ", "))
	switch {
	case len(failed) == 0:
		return nil
	case allUnreachable:
		return fmt.Errorf("%w %s", client.ErrUnreachable, which)
	}
	return errors.New("failed " + which)
}
