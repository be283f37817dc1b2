package snapops

import "fmt"

// ErrorKind is the stable part of an Error.
type ErrorKind string

// Why a request can be refused.
const (
	KindInvalid          ErrorKind = "bad-request"
	KindNotFound         ErrorKind = "not-found"
	KindAlreadyInstalled ErrorKind = "already-installed"
	KindBusy             ErrorKind = "busy"
	KindProtected        ErrorKind = "protected"
	KindNeedsClassic     ErrorKind = "needs-classic"
	KindMissingBase      ErrorKind = "missing-base"
	KindUnsigned         ErrorKind = "unsigned"
	KindNotSnap          ErrorKind = "not-a-snap"
	KindTruncated        ErrorKind = "truncated"
	KindArchitecture     ErrorKind = "wrong-architecture"
	KindTooLarge         ErrorKind = "too-large"
	KindConflict         ErrorKind = "conflict"
	KindDiskFull         ErrorKind = "disk-full"
	KindUnsupported      ErrorKind = "unsupported"
	KindStoreUnreachable ErrorKind = "store-unreachable"
	KindUnavailable      ErrorKind = "unavailable"
)

// Error is a refusal whose message is fit to show, and says what to do next.
type Error struct {
	Kind    ErrorKind
	Message string
	// Job is the ID of the job in the way, with KindBusy.
	Job string
}

func (e *Error) Error() string { return e.Message }

func refuse(kind ErrorKind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

func (m *Manager) unsupported(what string) error {
	return refuse(KindUnsupported, "the %s engine has no %s: that needs snapd", m.engine.Name(), what)
}

func (m *Manager) engineFailed(err error) error {
	if err == nil {
		return nil
	}
	return refuse(KindUnavailable, "cannot ask the %s engine: %v", m.engine.Name(), err)
}
