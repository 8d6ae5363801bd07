package core

import (
	"errors"
	"fmt"
	"strings"
)

var (
	// ErrNotConverged is wrapped, with the reason, by the error that comes with
	// the last iterate of an iteration that did not converge.
	ErrNotConverged = errors.New("not converged")
	// ErrNoCovariances says that full covariances were not asked for.
	ErrNoCovariances = errors.New("the estimate holds no covariances: ask for them in the options")
)

// ModelError is a fault in a model.
type ModelError struct {
	// File and Line (from 1) are set for a model that was read from a file.
	File string
	Line int
	// Key names the faulty part, as in "drift.vx".
	Key    string
	Reason string
}

func (e *ModelError) Error() string {
	place := e.File
	if e.Line > 0 {
		place = fmt.Sprintf("%s:%d", e.File, e.Line)
	}
	return joinSet(place, e.Key, e.Reason)
}

// DataError is a fault in a series.
type DataError struct {
	// Row counts from 0, and is -1 for a fault in no row in particular.
	Row int
	// Column is "t", or names a measurement, input or state. It may be empty.
	Column string
	Reason string
}

func (e *DataError) Error() string { return joinSet(rowName(e.Row), e.Column, e.Reason) }

// OptionError is a setting that cannot be honoured.
type OptionError struct {
	// Option is the name of the field, as in "BlockSize".
	Option string
	Reason string
}

func (e *OptionError) Error() string { return joinSet(e.Option, e.Reason) }

// NumericalError says that no trustworthy answer was found for valid input.
type NumericalError struct {
	// Row counts from 0, and is -1 if the trouble cannot be placed.
	Row    int
	Reason string
	// Option, if set, names the setting that Reason ends by suggesting, as in "MaxStep".
	Option string
}

func (e *NumericalError) Error() string { return joinSet(rowName(e.Row), e.Reason) }

func rowName(row int) string {
	if row < 0 {
		return ""
	}
	return fmt.Sprintf("row %d", row)
}

func joinSet(parts ...string) string {
	set := parts[:0]
	for _, part := range parts {
		if part != "" {
			set = append(set, part)
		}
	}
	return strings.Join(set, ": ")
}
