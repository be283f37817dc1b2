// Package failure sorts the errors of commands into kinds, and gives each its exit status. It touches
// nothing.
package failure

import (
	"errors"
	"fmt"

	"webdm/agent/client"
)

// The program's exit statuses, beside 0 for success.
const (
	ExitFailed      = 1
	ExitUsage       = 2
	ExitUnreachable = 3
	ExitInterrupted = 130
)

type usageError struct{ error }

// Usage marks err as a mistake in the command's words, found after cobra accepted them.
func Usage(err error) error { return usageError{err} }

// Usagef formats a mistake in the command's words.
func Usagef(format string, args ...any) error { return Usage(fmt.Errorf(format, args...)) }

// IsUsage reports whether err is a mistake in the command's words.
func IsUsage(err error) bool {
	_, misused := errors.AsType[usageError](err)
	return misused
}

// HasStatus reports whether err is an agent's refusal with that HTTP status.
func HasStatus(err error, status int) bool {
	refusal, ok := errors.AsType[*client.Error](err)
	return ok && refusal.Status == status
}

// ExitStatus gives the status with which a command that returned err ends.
func ExitStatus(err error) int {
	switch {
	case err == nil:
		return 0
	case IsUsage(err):
		return ExitUsage
	case errors.Is(err, client.ErrUnreachable):
		return ExitUnreachable
	}
	return ExitFailed
}
