package command

import (
	"errors"
	"fmt"
	"strings"

	"github.com/bucy-go/bucy/core"
	"github.com/bucy-go/bucy/tools/internal/table"
)

// flagOfOption maps the library's option fields to the flags that set them.
var flagOfOption = map[string]string{
	"Device":        "--device",
	"Precision":     "--precision",
	"Method":        "--method",
	"Sequential":    "--sequential",
	"BlockSize":     "--block-size",
	"Covariances":   "--covariance",
	"Residuals":     "--residuals",
	"Robust":        "--robust",
	"Euler":         "--integrator euler",
	"MaxStep":       "--max-step",
	"Objective":     "--objective",
	"Guess":         "--init",
	"Fit":           "bucy fit",
	"Exactly":       "--iterations",
	"Limit":         "--max-iterations",
	"StartFromGrid": "--init grid",
	"free":          "--free",
}

// withFlag adds to a library's advice the way to follow it from the command line.
func withFlag(text, option string) string {
	if flag, ok := flagOfOption[option]; ok {
		return fmt.Sprintf("%s (%s)", text, flag)
	}
	return text
}

// nameFlag restates a complaint about an option as one about its flag.
func nameFlag(err error) error {
	fault, ok := errors.AsType[*core.OptionError](err)
	if !ok || isA[*statusError](err) {
		return err
	}
	field := fault.Option[strings.LastIndexByte(fault.Option, '.')+1:]
	flag, ok := flagOfOption[field]
	if !ok {
		return err
	}
	return restate(err, fault, flag+": "+fault.Reason)
}

// locate restates a library error's row, which counts from row first of t, as
// a file and line.
func locate(err error, t *table.Table, first int) error {
	if fault, ok := errors.AsType[*core.DataError](err); ok {
		reason := fault.Reason
		if fault.Column != "" {
			reason = fault.Column + ": " + reason
		}
		return restate(err, fault, place(t, first, fault.Row)+": "+reason)
	}
	if fault, ok := errors.AsType[*core.NumericalError](err); ok {
		return restate(err, fault, place(t, first, fault.Row)+": "+withFlag(fault.Reason, fault.Option))
	}
	return nameFlag(err)
}

// restate replaces the text of cause within that of err, and keeps the status.
func restate(err, cause error, text string) error {
	if before, after, ok := strings.Cut(err.Error(), cause.Error()); ok {
		text = before + text + after
	}
	return &statusError{status: exitStatus(err), message: text, cause: err}
}

// place names the source of a row, which is negative for none in particular.
func place(t *table.Table, first, row int) string {
	if row < 0 || first+row >= t.Rows() {
		return t.Name
	}
	if t.Line(first+row) > 0 {
		return t.Place(first + row)
	}
	return fmt.Sprintf("%s: at the added time %s", t.Name, t.TimeAt(first+row))
}
