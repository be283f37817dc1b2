// Package service is the contract between the agent and its parts. A service is one Spec, which
// declares its settings, files, checks and metrics, and makes the value that serves its routes.
// The package does no I/O of its own, and knows no service by name.
package service

import (
	"context"
	"log/slog"
	"net"
	"path/filepath"

	"webdm/agent/internal/api"
	"webdm/agent/internal/platform/events"
	"webdm/agent/internal/platform/outbound"
	"webdm/agent/internal/platform/route"
	"webdm/agent/internal/platform/storage"
)

// Service is a part of the agent that can fail alone.
type Service interface {
	// Routes is called before Open. No handler runs until Open has succeeded.
	Routes() route.Service
	// Open reads the service's data and starts its background work, without
	// waiting for the network. After an error it is called again later.
	Open() error
	// Close stops a service that opened, and waits for its goroutines.
	Close() error
}

// Env is what the agent gives every service.
type Env struct {
	StateDir string
	// Version is webdm's release. DeviceID is random, stable and no secret.
	Version, DeviceID string
	// Address is where the main port listens, and PublicURL the setting of that name.
	Address   *net.TCPAddr
	PublicURL string
	// Origins lists the URLs of the page, the likeliest to work from a phone first.
	Origins func() []string
	Log     *slog.Logger
	Events  *events.Hub
	Clock   Clock
	// Proxy is the way out, for every connection to another machine that the owner has named.
	Proxy outbound.Proxy
	// Reserve is the disk that content has to leave free.
	Reserve storage.Reserve
	// Audit records a change that no request accounts for, and AuditContent such a write of content.
	Audit, AuditContent func(who, what string)
}

// Path gives the full path of a name in the state directory.
func (e Env) Path(name string) string { return filepath.Join(e.StateDir, name) }

// NoSettings is the settings of a service that has none.
type NoSettings struct{}

// Spec declares a service whose settings are a C and whose running value is an S. Only New is required.
type Spec[C any, S Service] struct {
	// Section is the settings' heading in the file. The yaml tags of C name each setting beneath it.
	Section  string
	Defaults C
	// Validate names each setting that is wrong, and may tidy the others.
	Validate func(*C) error
	// Enabled reports whether the service is switched on. Without it, it always is.
	Enabled func(C) bool

	// New does no I/O. It is also called for a service that is switched off, which is then never opened.
	New func(Env, C) S

	// Files says which part of the state directory is the service's. Its disk use is their size.
	Files storage.Files
	// Snapshot adds to a backup all of Files that is worth keeping, and so goes with Files. No database
	// commits meanwhile. It is also called while the service is switched off or cannot open.
	Snapshot func(S, *storage.Snapshot) error

	// Export streams what only a full backup holds. It goes with CheckImport and Import, and all three are called
	// only while the service is open.
	Export func(S, context.Context, ExportOptions, Emit) error
	// CheckImport refuses an import that cannot finish. It changes nothing.
	CheckImport func(S, context.Context, ImportRequest) error
	// Import copies what it needs, durably, and starts the job that does the rest. Asked again with the
	// same ID, it gives the same job.
	Import func(S, context.Context, ImportRequest) (jobID string, err error)

	// CheckMachine gives the doctor's findings that need no running agent.
	CheckMachine func(C) []api.Finding
	// Check and Metrics are called on request, and only while the service is open.
	Check   func(S, context.Context) []api.Finding
	Metrics func(S, context.Context, Metrics)
	// Alerts is called twice a minute while the service is open, so it has to be cheap and must write nothing.
	Alerts func(S, context.Context) ([]Alert, error)
}
