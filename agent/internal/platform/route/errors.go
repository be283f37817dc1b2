package route

import (
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"syscall"
	"time"
)

// The kinds of error that any service can give. Kinds are stable; messages are not.
const (
	KindBadRequest       = "bad-request"
	KindUnauthorized     = "unauthorized"
	KindForbidden        = "forbidden"
	KindNotFound         = "not-found"
	KindMethodNotAllowed = "method-not-allowed"
	KindConflict         = "conflict"
	KindTooLarge         = "too-large"
	KindTooSlow          = "too-slow"
	KindRateLimited      = "rate-limited"
	KindUnknownHost      = "unknown-host"
	KindUnsupported      = "unsupported"
	KindUnavailable      = "unavailable"
	KindDiskFull         = "disk-full"
	KindReadOnly         = "read-only"
	KindInternal         = "internal"
)

// Error is a failure that is safe to show to the caller.
type Error struct {
	Status  int    `json:"-"`
	Kind    string `json:"kind"`
	Message string `json:"message"`
	// Job is the ID of the job that stands in the way, if one does.
	Job string `json:"job,omitempty"`
	// Field is the path to the part of the body that is at fault, such as "contents.2.title", if one is.
	Field      string        `json:"field,omitempty"`
	RetryAfter time.Duration `json:"-"`
}

func (e *Error) Error() string { return e.Message }

// Errorf makes an Error. The message says what to do next.
func Errorf(status int, kind, format string, args ...any) *Error {
	return &Error{Status: status, Kind: kind, Message: fmt.Sprintf(format, args...)}
}

// BadRequest makes a 400.
func BadRequest(format string, args ...any) *Error {
	return Errorf(http.StatusBadRequest, KindBadRequest, format, args...)
}

// NotFound makes a 404.
func NotFound(format string, args ...any) *Error {
	return Errorf(http.StatusNotFound, KindNotFound, format, args...)
}

// Conflict makes a 409.
func Conflict(format string, args ...any) *Error {
	return Errorf(http.StatusConflict, KindConflict, format, args...)
}

// TooLarge makes a 413.
func TooLarge(format string, args ...any) *Error {
	return Errorf(http.StatusRequestEntityTooLarge, KindTooLarge, format, args...)
}

// Unavailable makes a 503.
func Unavailable(format string, args ...any) *Error {
	return Errorf(http.StatusServiceUnavailable, KindUnavailable, format, args...)
}

// WriteError renders a failure in the agent's own shape.
func WriteError(w http.ResponseWriter, _ *http.Request, failure *Error) {
	_ = JSON(w, failure.Status, failure)
}

// explain turns any error into one for the caller, or nil if it has no safe words.
func explain(err error) *Error {
	if failure, ok := errors.AsType[*Error](err); ok {
		return failure
	}
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return bodyTooLarge(tooLarge.Limit)
	}
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT):
		return Errorf(http.StatusInsufficientStorage, KindDiskFull, "the disk is full, and nothing was changed: free some space and try again")
	case errors.Is(err, syscall.EROFS):
		return Errorf(http.StatusServiceUnavailable, KindReadOnly, "the disk is read-only, and nothing was changed: check the card, or remount it")
	case errors.Is(err, os.ErrDeadlineExceeded):
		return Errorf(http.StatusRequestTimeout, KindTooSlow, "the request stalled for %s: send it again", bodyStall)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return BadRequest("the request's body ended early: send it again")
	}
	return nil
}

func bodyTooLarge(limit int64) *Error {
	return TooLarge("the request's body is over the limit of %d bytes", limit)
}
