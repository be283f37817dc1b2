package agent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"

	"webdm/agent/internal/platform/audit"
	"webdm/agent/internal/platform/identity"
	"webdm/agent/internal/platform/identity/hardware"
	"webdm/agent/internal/platform/route"
)

// errNewIdentity ends a run whose identity is to be replaced.
var errNewIdentity = errors.New("the identity is to change")

func (a *app) identityNeeds() identity.Needs {
	return identity.Needs{
		State:     func() (identity.State, error) { return a.identity, a.identityProblem },
		Accounts:  a.accounts,
		CheckIdle: a.checkIdle("wait for it"),
		Restart:   func() { a.stop(errNewIdentity) },
		Audit: func(who, what string) error {
			trail, err := opened[*audit.Trail](context.Background(), a)
			if err != nil {
				return err
			}
			return trail.Record(route.AuditChange, who, "", what)
		},
	}
}

// identityState gathers what the services declare as identity, and reads the hardware.
func (c *Config) identityState() identity.State {
	state := identity.State{Dir: c.StateDir, FleetName: c.Fleet.Device}
	for _, files := range c.claims() {
		state.Paths = append(state.Paths, files.Identity...)
	}
	for _, section := range c.sections(c.definitions()) {
		if settings, ok := section.(*identity.Settings); ok && settings.FollowHardware {
			state.Hardware = hardware.Read(cmp.Or(c.machineRoot, "/"))
		}
	}
	return state
}

// ResetIdentity removes the ID, keys, tokens and accounts from the state directory of an agent that is not
// running, so that each copy of it makes its own. Content stays. A running agent has Client.ResetIdentity.
func ResetIdentity(config Config) error {
	if err := config.normalise(); err != nil {
		return err
	}
	// A mistyped folder must not pass for an image that is ready to be copied.
	if _, err := os.Stat(config.StateDir); err != nil {
		return fmt.Errorf("cannot use the state_dir setting: %w", err)
	}
	lock, err := lockStateDir(&config.StateDir)
	if err != nil {
		return err
	}
	defer lock.Close()
	// A restore that was cut short would otherwise bring its identity to every copy.
	if err = config.finishRestore(); err == nil {
		err = config.identityState().Reset("command line")
	}
	if err != nil {
		return fmt.Errorf("cannot reset the identity: %w", err)
	}
	return nil
}
