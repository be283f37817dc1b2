package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"webdm/agent/client"
)

// maxDevices bounds one command's devices, which all run at once.
const maxDevices = 256

// remoteFlags choose other devices than this one.
type remoteFlags struct {
	devices []string
}

func (c *cli) addRemoteFlags(root *cobra.Command) {
	root.PersistentFlags().StringSliceVar(&c.remote.devices, "device", nil,
		"work on the devices with these `names`, separated by commas (see \"webdm login\")")
	accept := root.PersistentPreRunE
	root.PersistentPreRunE = func(cmd *cobra.Command, args []string) error {
		// An empty variable in a script must not turn the command on this machine.
		if cmd.Flags().Changed("device") && len(loginNames(c.remote.devices)) == 0 {
			return usagef("--device is empty: name a device")
		}
		if cmd.Flags().Changed("device") && cmd.Parent() == root && slices.Contains([]string{"serve", "login", "logins"}, cmd.Name()) {
			return usagef("%s works on this machine only, and takes no --device", cmd.CommandPath())
		}
		return accept(cmd, args)
	}
}

// names returns the devices of --device, or else of WEBDM_DEVICE.
func (f remoteFlags) names() []string {
	if len(f.devices) > 0 {
		return loginNames(f.devices)
	}
	return loginNames(strings.Split(os.Getenv("WEBDM_DEVICE"), ","))
}

// offline is a session for a command that needs no agent.
func (c *cli) offline() *session { return &session{out: c.out, errOut: c.errOut, json: c.json} }

// onEachAgent runs work for each agent that the user named.
func (c *cli) onEachAgent(ctx context.Context, work func(*session) error) error {
	names := c.remote.names()
	if len(names) == 0 {
		return c.onDefaultAgent(work)
	}
	logins, err := loadLogins(names)
	if err != nil {
		return err
	}
	return c.onLogins(ctx, logins, func(s *session, l login) error { return l.explain(work(s)) })
}

// loadLogins finds all the logins before any is used, so that a slip in one name changes no device.
func loadLogins(names []string) ([]login, error) {
	if len(names) > maxDevices {
		return nil, usagef("cannot work on %d devices at once: the limit is %d", len(names), maxDevices)
	}
	logins := make([]login, len(names))
	for i, name := range names {
		var err error
		if logins[i], err = loadLogin(name); errors.Is(err, os.ErrNotExist) {
			return nil, usagef(`not logged in to %q: run "webdm login %s", or see "webdm logins"`, name, name)
		} else if err != nil {
			return nil, err
		}
	}
	return logins, nil
}

// onLogins runs work on all the devices at once. With several, it marks whose output is whose.
func (c *cli) onLogins(ctx context.Context, logins []login, work func(*session, login) error) error {
	run := func(s *session, l login) error {
		s.Client = l.client()
		defer s.Close()
		return work(s, l)
	}
	if len(logins) == 1 {
		return run(c.offline(), logins[0])
	}
	reports := c.newDeviceReports(logins)
	var running sync.WaitGroup
	for i, report := range reports {
		running.Go(func() { report.finish(run(report.session, logins[i])) })
	}
	running.Wait()
	if err := c.offline().show(deviceResults(reports), func() {}); err != nil {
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
		if _, misused := errors.AsType[usageError](report.err); misused {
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
