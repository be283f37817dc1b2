package backup

import (
	"context"
	"errors"
	"time"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

// Settings is the section "backups". The target and the schedule are state, which the API changes.
type Settings struct {
	// Timeout is how long a target may take over one step, such as storing 1 MiB, before the backup fails.
	Timeout time.Duration `yaml:"timeout"`
}

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Stores has an entry for the agent's own files and for every service, whether or not it is switched on or could open.
	Stores func() []storage.Store
	// Transfers names the services that add to a full backup, and Transfer gives one of them once it is open.
	Transfers func() []string
	Transfer  func(ctx context.Context, name string) (*service.Transfer, error)
	// Settings gives the text of the settings file, or nil for an agent that reads none.
	Settings func() ([]byte, error)
	// FitSettings gives a settings file that this device can start with, or nil to leave its own, and notes on what differs.
	FitSettings func(saved []byte, keepIdentity bool) (fitted []byte, notes []string)
	// CheckAccess refuses a staged state that nobody could get into. tree gives the state directory that holds a name.
	CheckAccess func(tree func(name string) string) error
	// IssueToken makes an admin's token.
	IssueToken func(ctx context.Context, name string) (api.NewToken, error)
	// CheckIdle refuses while a restore or a full backup would get in the way of work.
	CheckIdle func(context.Context) error
	// Restart has the agent close its services, call Finish and start again.
	Restart func()
}

// Define declares the service. Its plan is identity, since two devices with one key would prune each other's backups.
func Define(needs Needs) service.Definition {
	return service.Spec[Settings, *Service]{
		Section:  "backups",
		Defaults: Settings{Timeout: 5 * time.Minute},
		Validate: func(c *Settings) error {
			if c.Timeout < time.Second {
				return errors.New("backups.timeout cannot be under a second: use a time such as 5m")
			}
			return nil
		},
		New:      func(env service.Env, c Settings) *Service { return &Service{env: env, needs: needs, settings: c} },
		Files:    storage.Files{Paths: []string{folder}, Identity: []string{folder}},
		Snapshot: func(_ *Service, into *storage.Snapshot) error { return into.Link(folder) },
		Check:    (*Service).check,
		Alerts:   (*Service).alerts,
		Metrics:  (*Service).metrics,
	}
}
