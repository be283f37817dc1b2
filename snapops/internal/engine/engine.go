// Package engine defines what carries out changes to snaps: snapd, or the
// builtin engine on a machine without it.
package engine

import (
	"context"
	"time"
)

// Engine installs and runs snaps. It is safe for concurrent use, but the
// caller applies only one Op at a time to each snap.
type Engine interface {
	// Name is "snapd" or "builtin".
	Name() string
	// Abilities never changes.
	Abilities() Abilities
	// Installed lists every installed snap.
	Installed(ctx context.Context) ([]Snap, error)
	// Apply carries op out and returns when its outcome is known, however long
	// that takes. When ctx ends with the cause ErrCancelled, the engine undoes
	// what it can and returns ErrCancelled, or nil if it was too late. When ctx
	// ends otherwise the agent is stopping: it returns at once, and op is
	// applied again, with Resumed set, after the next start.
	Apply(ctx context.Context, op Op, report func(Progress)) error
	// Watch calls notify for each Event until ctx ends.
	Watch(ctx context.Context, notify func(Event))

	// Services gives the live state of a snap's services.
	Services(ctx context.Context, snap Snap) ([]ServiceState, error)
	// Logs emits a snap's last log lines, oldest first, and with Follow goes on
	// until ctx ends or emit fails.
	Logs(ctx context.Context, query LogQuery, emit func(LogLine) error) error

	// Close releases the engine. Supervised children stop; systemd units stay.
	Close() error
}

// Abilities is what an engine can do, beside what the optional interfaces tell.
type Abilities struct {
	// Signatures is set when it checks them, and Confinement when it enforces it.
	Signatures, Confinement bool
	// WholeSystem is set when snaps run on bases, share content, and come in
	// every type, with components and in parallel instances.
	WholeSystem bool
	// KeepsDroppedData is set when dropping a revision that was rolled back makes a snapshot of its data.
	KeepsDroppedData bool
	// An install takes up to SpaceFactor times the file's size on the disk that holds Dir.
	Dir         string
	SpaceFactor int64
}

// Snap is an installed snap at its current revision.
type Snap struct {
	Name, Title, Summary, Description string
	Version, Revision                 string
	// Type is snapd's word: app, base, gadget, kernel, os or snapd.
	Type, Base, Confinement string
	// Publisher is the store's user name, and Vendor the name to show.
	Publisher, Vendor string
	// Channel is the store channel that the snap tracks, if any.
	Channel string
	// Unsigned is set when no signature was checked, so the store does not know it.
	Unsigned bool
	Disabled bool
	// HeldUntil is zero unless updates are held. See Forever.
	HeldUntil time.Time
	// InstalledAt is after the previous revision's services stopped, and before this one's started.
	InstalledAt time.Time
	Size        int64
	// Kept lists the revisions on disk, the current one too, oldest first.
	Kept []Revision
	// Services names the apps that are daemons, sorted.
	Services []string
	// Startup says how each of Services is started.
	Startup map[string]Startup
	// Dir holds the current revision's files, meta/snap.yaml among them.
	Dir string
	// DataDirs belong to the current revision, and CommonDirs to all. A confined webdm cannot read them.
	DataDirs, CommonDirs []string
	// Devmode is set when it was installed with confinement that only warns.
	Devmode bool
	Report  Report
}

// Report is what the current revision last said with "snapctl set-health".
type Report struct {
	// Status is one of the Report constants, or empty when it has said nothing.
	Status, Message string
}

// The statuses of a Report.
const (
	ReportOkay    = "okay"
	ReportWaiting = "waiting"
	ReportBlocked = "blocked"
	ReportError   = "error"
)

// Startup is how a service comes to run.
type Startup struct {
	// Activation is empty for a service that is meant to keep running.
	Activation Activation
	// Enabled is set when the service, or what activates it, starts at boot.
	Enabled bool
}

// Activation is why a service that is not running may be in good order.
type Activation string

// The kinds of Activation.
const (
	Oneshot  Activation = "oneshot"
	ByTimer  Activation = "timer"
	BySocket Activation = "socket"
	ByBus    Activation = "dbus"
	// ByLogin is a service of users' sessions, which the system's manager does not see.
	ByLogin Activation = "user"
)

// Forever is the end of a hold that has none.
var Forever = time.Date(9999, time.January, 1, 0, 0, 0, 0, time.UTC)

// Revision is one copy of a snap that Revert can go back to.
type Revision struct {
	Revision, Version string
	// Size is what it takes on disk, or 0 if that is the size of its folder beside the Snap's Dir.
	Size int64
}

// Event says that something may have changed.
type Event struct {
	// Snaps is set when the installed list should be read again.
	Snaps bool
	// ServicesOf names a snap one of whose services changed state.
	ServicesOf string
	// Change is news of a change in the engine, whoever began it.
	Change *Change
}

// Change is work that the engine tracks under an ID of its own.
type Change struct {
	Ref     string
	Kind    Kind
	Snaps   []string
	Summary string
}

// ServiceState is one service of a snap, now.
type ServiceState struct {
	// Name is the app's name, without the snap's.
	Name string
	// State is one of the State constants.
	State string
	// Restarts counts automatic restarts since the service was last started on purpose.
	Restarts int
	// Memory is in bytes, or 0 when unknown.
	Memory int64
	// PIDs are all of the service's processes, as far as they can be seen.
	PIDs []int

	// Run differs for each start of the main process, and is 0 before the first.
	Run int64
	// Began is what the clock showed at that start, where the engine knows it.
	Began time.Time
	// Ran is how long that run has lasted, or lasted.
	Ran time.Duration
	// Quit is set when that run ended by itself rather than on request, and Clean when it did so with status 0.
	// A run that is under way is Clean if it was restarted after such an end, as far as the engine can tell.
	Quit, Clean bool
	// Rough is set when the engine knows only whether the service runs.
	Rough bool
}

// The states of a service. One that waits for an automatic restart is Restarting.
const (
	StateRunning    = "running"
	StateStarting   = "starting"
	StateRestarting = "restarting"
	StateStopped    = "stopped"
	StateFailed     = "failed"
)

// LogQuery selects log lines. An empty Service means all of the snap's.
type LogQuery struct {
	Snap, Service string
	Lines         int
	Follow        bool
}

// LogLine is one line that a service wrote.
type LogLine struct {
	Time             time.Time
	Service, Message string
}
