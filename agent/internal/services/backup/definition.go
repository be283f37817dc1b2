package backup

import (
	"context"

	"webdm/agent/internal/platform/service"
	"webdm/agent/internal/platform/storage"
)

// Needs is what the service takes from the rest of the agent.
type Needs struct {
	// Stores has an entry for every service, whether or not it is switched on or could open.
	Stores func() []storage.Store
	// CheckIdle refuses while a restore would interrupt work.
	CheckIdle func(context.Context) error
	// Restart has the agent close its services, call Finish and start again.
	Restart func()
}

// Define declares the service. Its folders are all temporary, so it claims none.
func Define(needs Needs) service.Definition {
	return service.Spec[service.NoSettings, *Service]{
		New: func(env service.Env, _ service.NoSettings) *Service { return &Service{env: env, needs: needs} },
	}
}
