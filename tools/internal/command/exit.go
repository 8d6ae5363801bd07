package command

import (
	"context"
	"errors"
	"fmt"
	"syscall"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

const (
	exitDone         = 0
	exitFailed       = 1
	exitBadInput     = 2
	exitNotConverged = 3
)

// statusError is a finished message with its exit status.
type statusError struct {
	status  int
	message string
	// cause is nil, or the error that the message restates.
	cause error
}

func (e *statusError) Error() string { return e.message }

func (e *statusError) Unwrap() error { return e.cause }

func usageErrorf(format string, args ...any) error {
	return &statusError{status: exitBadInput, message: fmt.Sprintf(format, args...)}
}

// fail reports err and returns its exit status.
func (a *app) fail(err error) int {
	switch {
	case errors.Is(err, syscall.EPIPE): // the reader, such as head, has seen enough
	case errors.Is(err, context.Canceled):
		a.notef("interrupted")
	default:
		a.notef("%v", nameFlag(err))
	}
	return exitStatus(err)
}

func exitStatus(err error) int {
	if known, ok := errors.AsType[*statusError](err); ok {
		return known.status
	}
	switch {
	case errors.Is(err, core.ErrNotConverged):
		return exitNotConverged
	case isA[*core.NumericalError](err):
		return exitFailed
	case isA[*core.ModelError](err), isA[*core.DataError](err), isA[*core.OptionError](err), isA[*table.Error](err):
		return exitBadInput
	}
	return exitFailed
}

func isA[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
