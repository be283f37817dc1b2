package snapops

import "webdm/snapops/internal/model"

type (
	// Package is one snap, as the installed system, the catalogue and the store know it together.
	Package = model.Package
	// Service is one of a snap's daemons.
	Service = model.Service
	// External is a port that a snap opens to the network.
	External = model.External
	// Revision is a copy of a snap that is kept on disk with its data.
	Revision = model.Revision
	// Health says whether a snap works now.
	Health = model.Health
	// HealthPolicy is the owner's word on how a snap is judged.
	HealthPolicy = model.HealthPolicy
	// UIOverride is the owner's word on where a snap's page is.
	UIOverride = model.UIOverride
	// Request asks for a change. Its JSON is the body of the API's requests.
	Request = model.Request
	// Action is what a Request asks for.
	Action = model.Action
	// Job is one change, from its request to its outcome.
	Job = model.Job
	// Result is what UpgradeAll did about one snap.
	Result = model.Result
	// Error is a refusal whose message is fit to show, and says what to do next.
	Error = model.Error
	// ErrorKind is the stable part of an Error.
	ErrorKind = model.ErrorKind
	// StoreState says whether the Snap Store answers.
	StoreState = model.StoreState
)

// The statuses of a Package.
const (
	StatusUninstalled  = model.StatusUninstalled
	StatusInstalling   = model.StatusInstalling
	StatusInstalled    = model.StatusInstalled
	StatusUpdating     = model.StatusUpdating
	StatusUninstalling = model.StatusUninstalling
)

// The states of a Health.
const (
	HealthOK       = model.HealthOK
	HealthStarting = model.HealthStarting
	HealthFailing  = model.HealthFailing
	HealthUnknown  = model.HealthUnknown
)

// The actions. docs/reference/packages.md lists the fields of a Request that each reads.
const (
	Install    = model.Install
	Upgrade    = model.Upgrade
	UpgradeAll = model.UpgradeAll
	Remove     = model.Remove
	Enable     = model.Enable
	Disable    = model.Disable
	Hold       = model.Hold
	Unhold     = model.Unhold
	Switch     = model.Switch
	Start      = model.Start
	Stop       = model.Stop
	Restart    = model.Restart
	Configure  = model.Configure
	Connect    = model.Connect
	Disconnect = model.Disconnect
	Save       = model.Save
	Restore    = model.Restore
	Forget     = model.Forget
)

// The statuses of a Job. All but the first are final.
const (
	JobRunning   = model.JobRunning
	JobDone      = model.JobDone
	JobFailed    = model.JobFailed
	JobCancelled = model.JobCancelled
)

// The states of the store. The builtin engine has none.
const (
	StoreOK          = model.StoreOK
	StoreSlow        = model.StoreSlow
	StoreUnreachable = model.StoreUnreachable
	StoreNone        = model.StoreNone
)

// Why a request can be refused.
const (
	KindInvalid          = model.KindInvalid
	KindNotFound         = model.KindNotFound
	KindAlreadyInstalled = model.KindAlreadyInstalled
	KindBusy             = model.KindBusy
	KindProtected        = model.KindProtected
	KindNeedsClassic     = model.KindNeedsClassic
	KindNeedsDevmode     = model.KindNeedsDevmode
	KindInUse            = model.KindInUse
	KindMissingBase      = model.KindMissingBase
	KindUnsigned         = model.KindUnsigned
	KindNotSnap          = model.KindNotSnap
	KindTruncated        = model.KindTruncated
	KindArchitecture     = model.KindArchitecture
	KindTooLarge         = model.KindTooLarge
	KindConflict         = model.KindConflict
	KindDiskFull         = model.KindDiskFull
	KindUnsupported      = model.KindUnsupported
	KindStoreUnreachable = model.KindStoreUnreachable
	KindUnavailable      = model.KindUnavailable
)
