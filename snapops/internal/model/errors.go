package model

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
	KindNeedsDevmode     ErrorKind = "needs-devmode"
	KindInUse            ErrorKind = "in-use"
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

// Refuse makes an Error.
func Refuse(kind ErrorKind, format string, args ...any) *Error {
	return &Error{Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// Unsupported refuses what only snapd can do.
func Unsupported(engine, what string) error {
	return Refuse(KindUnsupported, "the %s engine has no %s: that needs snapd", engine, what)
}

// EngineFailed explains an engine's error, if there is one.
func EngineFailed(engine string, err error) error {
	if err == nil {
		return nil
	}
	return Refuse(KindUnavailable, "cannot ask the %s engine: %v", engine, err)
}
